import { type Command, Option } from "commander";
import type { JobQueue } from "../../distributed/queue/job-queue.js";
import type { CommitResult, FieldValues, Index } from "../../index.js";
import { updatableField } from "../../internal.js";
import { hasCode, quote } from "../../util/errors.js";
import { indexCommand, type Register, report, wholeNumber } from "../command.js";
import {
  addCommitFlags,
  type CommitFlags,
  commitOptions,
  compressionOption,
  describeCommit,
} from "../commit-flags.js";
import { openIndex } from "../open.js";
import { note, plural } from "../output.js";
import { queueOption, withQueue } from "../queue.js";
import { addValueFlags, type ValueFlags, valuesOf } from "./patch-values.js";

interface SelectionFlags extends CommitFlags {
  query?: string;
}

interface UpdateFlags extends SelectionFlags, ValueFlags {}

interface MergeFlags extends CommitFlags {
  maxSegments?: number;
  deletesOnly?: boolean;
  queue?: string;
  compression?: "fast" | "best";
}

/**
 * An index that the first commit will create, in the order of `model`. The sources bring its other
 * fields.
 */
async function openLike(location: string, model: Index, signal: AbortSignal): Promise<Index> {
  const { schema, sort = [] } = await model.info({ signal });
  const keys = Object.fromEntries(sort.map(({ field }) => [field, schema[field]]));
  return openIndex(location, { signal, schema: keys, sort }, { deferSchema: true });
}

async function join(
  location: string,
  others: string[],
  flags: CommitFlags,
  signal: AbortSignal,
): Promise<void> {
  const sources = await Promise.all(others.map((other) => openIndex(other, { signal })));
  const index = await openIndex(location, { signal }).catch((error) => {
    if (!hasCode(error, "not_found")) throw error;
    return openLike(location, sources[0], signal);
  });
  const result = await index.addIndexes(sources, commitOptions(flags, signal));
  await report(flags, result, () =>
    describeCommit(flags, result, `Added ${plural(result.added, "document")}`),
  );
  await index.close();
}

function noteAbsent(
  ids: readonly string[],
  found: number,
  flags: CommitFlags,
  applied: boolean,
): void {
  const absent = new Set(ids).size - found;
  if (absent > 0 && (applied || flags.idempotencyKey === undefined)) {
    note(`note: ${plural(absent, "id")} matched no document`);
  }
}

async function remove(
  location: string,
  ids: string[],
  flags: SelectionFlags,
  signal: AbortSignal,
): Promise<void> {
  const index = await openIndex(location, { signal });
  const options = commitOptions(flags, signal);
  const result = await (flags.query === undefined
    ? index.delete(ids, options)
    : index.deleteByQuery(flags.query, options));
  noteAbsent(ids, result.deleted, flags, result.applied);
  await report(flags, result, () =>
    describeCommit(flags, result, `Deleted ${plural(result.deleted, "document")}`),
  );
  await index.close();
}

async function update(
  location: string,
  ids: string[],
  flags: UpdateFlags,
  signal: AbortSignal,
): Promise<void> {
  const index = await openIndex(location, { signal });
  const values = valuesOf(flags, (name) => updatableField(index.schema, name)) as FieldValues;
  const options = commitOptions(flags, signal);
  const result = await (flags.query === undefined
    ? index.update(ids, values, options)
    : index.updateByQuery(flags.query, values, options));
  noteAbsent(ids, result.updated, flags, result.applied);
  await report(flags, result, () =>
    describeCommit(flags, result, `Updated ${plural(result.updated, "document")}`),
  );
  await index.close();
}

/** Says what an undelete did not find, with the commands that get it from the history. */
function noteMissing({ missing = [], warning }: CommitResult): void {
  for (const { id, generation } of missing) {
    if (generation === undefined) note(`note: the index holds no deleted document ${quote(id)}`);
    else note(`note: a merge has dropped ${quote(id)}. Generation ${generation} still has it`);
  }
  if (warning === undefined) return;
  if (missing.length === 0) note("note: no deleted document matches");
  const at = missing.length === 1 ? missing[0].generation : undefined;
  note(
    "note: to get back a document that a merge has dropped, " +
      (at === undefined ? "find a generation that has it with varve log, and " : "") +
      `run: varve get INDEX ID --at ${at ?? "GENERATION"} | varve add INDEX -`,
  );
}

async function undelete(
  location: string,
  ids: string[],
  flags: SelectionFlags,
  signal: AbortSignal,
): Promise<void> {
  const index = await openIndex(location, { signal });
  const options = commitOptions(flags, signal);
  const result = await (flags.query === undefined
    ? index.undelete(ids, options)
    : index.undeleteByQuery(flags.query, options));
  noteMissing(result);
  await report(flags, result, () =>
    describeCommit(flags, result, `Brought back ${plural(result.undeleted, "document")}`),
  );
  await index.close();
}

async function merge(
  location: string,
  flags: MergeFlags,
  signal: AbortSignal,
  queue?: JobQueue,
): Promise<void> {
  const index = await openIndex(location, { signal, compression: flags.compression });
  const before = await index.info({ signal });
  const writer = queue && (await index.writer({ signal }));
  if (writer) queue.serve(writer);
  const options = {
    maxSegments: flags.maxSegments,
    deletesOnly: flags.deletesOnly,
    ...commitOptions(flags, signal),
  };
  const result = await (writer ?? index).merge(options);
  await writer?.close({ signal });
  const { segments } = await index.info({ signal });
  const merged = `Merged ${plural(before.segments.length, "segment")} into ${segments.length}`;
  await report(
    flags,
    result,
    () => `${result.applied ? merged : "Nothing to merge"}: generation ${result.generation}`,
  );
  await index.close();
}

/** Makes a command take either ids or a query. */
function selecting(command: Command, queryHelp: string): Command {
  return command
    .argument("[ids...]", "the documents' ids")
    .option("--query <query>", queryHelp)
    .hook("preAction", (self) => {
      if (self.args.length > 1 === (self.opts().query !== undefined))
        self.error("error: give either ids or --query");
    });
}

export const rewriteCommands: Register = (program, signal) => {
  const deleting = indexCommand(
    program,
    "delete",
    "Delete documents by id or by query, in one commit",
    ["varve delete ./books moby emma", "varve delete ./books --query 'tags:draft'"],
  );
  addCommitFlags(selecting(deleting, "delete the documents that match, instead")).action(
    (location: string, ids: string[], flags: SelectionFlags) =>
      remove(location, ids, flags, signal),
  );

  const updating = indexCommand(
    program,
    "update",
    "Set number, date, boolean, keyword or binary fields without indexing again, in one commit",
    [
      "varve update ./books --query 'author:Melville' --set price=9.5 --set inStock=true",
      "varve update ./books moby emma --set tags=classic --set tags=novel --unset discount",
    ],
  );
  addValueFlags(selecting(updating, "update the documents that match, instead"));
  addCommitFlags(updating).action((location: string, ids: string[], flags: UpdateFlags, self) => {
    if (!flags.set && !flags.unset) self.error("error: give --set or --unset");
    return update(location, ids, flags, signal);
  });

  const undeleting = indexCommand(
    program,
    "undelete",
    "Bring back deleted documents that no merge has dropped yet, in one commit",
    ["varve undelete ./books moby", "varve undelete ./books --query 'tags:draft'"],
  );
  addCommitFlags(
    selecting(undeleting, "bring back the deleted documents that match, instead"),
  ).action((location: string, ids: string[], flags: SelectionFlags) =>
    undelete(location, ids, flags, signal),
  );

  const joining = indexCommand(
    program,
    "join",
    "Copy in the documents of other indexes, in one commit. Creates the index if need be",
    ["varve join s3://my-bucket/books s3://my-bucket/part-1 ./part-2"],
  ).argument("<sources...>", "the other indexes; of documents with the same id, the last is kept");
  addCommitFlags(joining).action((location: string, sources: string[], flags: CommitFlags) =>
    join(location, sources, flags, signal),
  );

  const merging = indexCommand(program, "merge", "Merge segments, and drop deleted documents", [
    "varve merge ./books --max-segments 4",
    "varve merge ./books --deletes-only",
  ])
    .addOption(compressionOption())
    .addOption(queueOption("have varve worker run the merges, through this Redis server"))
    .option("--max-segments <n>", "how many segments may be left (default: 1)", wholeNumber(1))
    .addOption(
      new Option("--deletes-only", "only rewrite the segments that have deletions").conflicts(
        "maxSegments",
      ),
    );
  addCommitFlags(merging).action((location: string, flags: MergeFlags) =>
    withQueue(flags.queue, location, (queue) => merge(location, flags, signal, queue)),
  );
};
