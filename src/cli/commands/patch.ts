import { text as readAll } from "node:stream/consumers";
import { parseRecord } from "../../ingest/exact-json.js";
import { fieldOf, type ParsedDocument } from "../../internal.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { indexCommand, type Register, report } from "../command.js";
import {
  addCommitFlags,
  type CommitFlags,
  commitOptions,
  describeCommit,
} from "../commit-flags.js";
import { openIndex } from "../open.js";
import { addValueFlags, type ValueFlags, valuesOf } from "./patch-values.js";

/** Large integers keep every digit. */
async function readChanges(json: string): Promise<Record<string, unknown>> {
  const parsed = parseRecord(json === "-" ? await readAll(process.stdin) : json, 1);
  if ("problem" in parsed)
    throw new InvalidInputError(`the changes cannot be read: ${parsed.problem}`);
  const { doc } = parsed.doc as ParsedDocument;
  if (isRecord(doc)) return doc;
  throw new InvalidInputError(`the changes are a JSON object, not ${quote(doc)}`);
}

export const patchCommand: Register = (program, signal) => {
  const command = indexCommand(
    program,
    "patch",
    "Change any fields of one document, in one commit",
    [
      "varve patch ./books moby --set 'title=Moby Dick' --unset draft",
      `varve patch ./books moby '{"author": {"name": "Herman Melville"}, "draft": null}'`,
    ],
  )
    .argument("<id>", "the document's id")
    .argument(
      "[changes]",
      "a JSON object of new values, in which null removes a field; - reads it from standard input",
    );
  addCommitFlags(addValueFlags(command)).action(
    async (
      location: string,
      id: string,
      json: string | undefined,
      flags: CommitFlags & ValueFlags,
    ) => {
      if (json === undefined && !flags.set && !flags.unset)
        command.error("error: give the changes as JSON, or --set or --unset");
      const given = json === undefined ? {} : await readChanges(json);
      const index = await openIndex(location, { signal });
      const changes = { ...given, ...valuesOf(flags, (name) => fieldOf(index.schema, name)) };
      const result = await index.patch(id, changes, commitOptions(flags, signal));
      await report(flags, result, () => describeCommit(flags, result, "Patched 1 document"));
      await index.close();
    },
  );
};
