import { readFile } from "node:fs/promises";
import type { ReindexOptions } from "../../index.js";
import { InvalidInputError, messageOf } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { indexCommand, type Register, report } from "../command.js";
import {
  addCommitFlags,
  type CommitFlags,
  commitOptions,
  describeCommit,
} from "../commit-flags.js";
import { openIndex } from "../open.js";
import { plural } from "../output.js";

async function readChanges(path: string): Promise<ReindexOptions["schema"]> {
  try {
    const bytes = await readFile(path);
    // Windows PowerShell writes UTF-16. The decoder drops a byte order mark.
    const schema = JSON.parse(
      new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes),
    );
    if (isRecord(schema)) return schema as ReindexOptions["schema"];
    throw new Error('it is not an object such as {"year": "number"}');
  } catch (error) {
    throw new InvalidInputError(`${path}: the schema cannot be read: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

export const reindexCommand: Register = (program, signal) => {
  const command = indexCommand(
    program,
    "reindex",
    "Index every document again, with changed or new fields, in one commit",
    ["varve reindex ./books --schema changes.json", "varve reindex ./books"],
  ).option(
    "--schema <file>",
    "a JSON file of the fields to add or change; null removes one, and the others stay",
  );
  addCommitFlags(command).action(
    async (location: string, flags: CommitFlags & { schema?: string }) => {
      const schema = flags.schema === undefined ? undefined : await readChanges(flags.schema);
      const index = await openIndex(location, { signal });
      const result = await index.reindex({ schema, ...commitOptions(flags, signal) });
      await report(flags, result, () =>
        describeCommit(flags, result, `Reindexed ${plural(result.updated, "document")}`),
      );
      await index.close();
    },
  );
};
