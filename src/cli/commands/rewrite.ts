import { InvalidArgumentError, Option } from "commander";
import type { Index } from "../../api/index.js";
import type { Field } from "../../schema/schema.js";
import { hasCode, InvalidInputError, quote } from "../../store/errors.js";
import { type FieldValues, updatableField } from "../../writer/edits/patch.js";
import { indexCommand, type JsonFlag, type Register, report, wholeNumber } from "../command.js";
import { openIndex } from "../open.js";
import { note, plural } from "../output.js";

type Setting = readonly [field: string, text: string];

interface UpdateFlags extends JsonFlag {
  query?: string;
  set?: Setting[];
  unset?: string[];
}

interface MergeFlags extends JsonFlag {
  maxSegments?: number;
  deletesOnly?: boolean;
}

const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

function addSetting(text: string, earlier: Setting[] = []): Setting[] {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("It is written FIELD=VALUE.");
  return [...earlier, [text.slice(0, equals), text.slice(equals + 1)]];
}

/** Text that is no value of the field's type stays text, for the update to refuse in its own words. */
function parseValue(text: string, { type }: Field): string | number | boolean {
  if (type === "boolean" && (text === "true" || text === "false")) return text === "true";
  return type === "number" && NUMBER.test(text) ? Number(text) : text;
}

function valuesOf(index: Index, { set = [], unset = [] }: UpdateFlags): FieldValues {
  const { schema } = index;
  const values = new Map<string, unknown>(unset.map((name) => [name, null]));
  for (const name of new Set(set.map(([field]) => field))) {
    if (values.has(name)) throw new InvalidInputError(`field ${quote(name)} is both set and unset`);
    const field = updatableField(schema, name);
    const given = set.flatMap(([other, text]) => (other === name ? [parseValue(text, field)] : []));
    values.set(name, given.length > 1 ? given : given[0]);
  }
  return Object.fromEntries(values) as FieldValues;
}

async function join(location: string, others: string[], flags: JsonFlag, signal: AbortSignal): Promise<void> {
  const sources = await Promise.all(others.map((other) => openIndex(other, { signal })));
  const index = await openIndex(location, { signal }).catch((error) => {
    if (!hasCode(error, "not_found")) throw error;
    return openIndex(location, { signal, schema: {}, deferred: true });
  });
  const result = await index.addIndexes(sources, { signal });
  await report(flags, result, () => `Added ${plural(result.added, "document")}: generation ${result.generation}`);
  await index.close();
}

export const rewriteCommands: Register = (program, signal) => {
  indexCommand(program, "update", "Set number, date, boolean or keyword fields without indexing again, in one commit", [
    "varve update ./books --query 'author:Melville' --set price=9.5 --set inStock=true",
    "varve update ./books moby emma --set tags=classic --set tags=novel --unset discount",
  ])
    .argument("[ids...]", "the documents' ids")
    .option("--query <query>", "update the documents that match, instead")
    .option("--set <field=value>", "a new value; name a field again to give it several", addSetting)
    .option("--unset <field>", "a field to remove", (name: string, earlier: string[] = []) => [...earlier, name])
    .action(async (location: string, ids: string[], flags: UpdateFlags, self) => {
      if (ids.length > 0 === (flags.query !== undefined)) self.error("error: give either ids or --query");
      if (!flags.set && !flags.unset) self.error("error: give --set or --unset");
      const index = await openIndex(location, { signal });
      const values = valuesOf(index, flags);
      const result = await (flags.query === undefined
        ? index.update(ids, values, { signal })
        : index.updateByQuery(flags.query, values, { signal }));
      await report(
        flags,
        result,
        () => `Updated ${plural(result.updated, "document")}: generation ${result.generation}`,
      );
      await index.close();
    });

  indexCommand(program, "undelete", "Bring back deleted documents that no merge has dropped yet, in one commit", [
    "varve undelete ./books moby",
    "varve undelete ./books --query '*'",
  ])
    .argument("[ids...]", "the documents' ids")
    .option("--query <query>", "bring back the deleted documents that match, instead")
    .action(async (location: string, ids: string[], flags: JsonFlag & { query?: string }, self) => {
      if (ids.length > 0 === (flags.query !== undefined)) self.error("error: give either ids or --query");
      const index = await openIndex(location, { signal });
      const result = await (flags.query === undefined
        ? index.undelete(ids, { signal })
        : index.undeleteByQuery(flags.query, { signal }));
      const inWords = () => `Brought back ${plural(result.undeleted, "document")}: generation ${result.generation}`;
      await report(flags, result, inWords);
      if (result.undeleted === 0)
        note("A document that has been dropped from its segment comes back with varve restore");
      await index.close();
    });

  indexCommand(program, "join", "Copy in the documents of other indexes, in one commit. Creates the index if need be", [
    "varve join s3://my-bucket/books s3://my-bucket/part-1 ./part-2",
  ])
    .argument("<sources...>", "the other indexes; of documents with the same id, the last is kept")
    .action((location: string, sources: string[], flags: JsonFlag) => join(location, sources, flags, signal));

  indexCommand(program, "merge", "Merge segments, and drop deleted documents", [
    "varve merge ./books --max-segments 4",
    "varve merge ./books --deletes-only",
  ])
    .option("--max-segments <n>", "how many segments may be left (default: 1)", wholeNumber(1))
    .addOption(new Option("--deletes-only", "only rewrite the segments that have deletions").conflicts("maxSegments"))
    .action(async (location: string, flags: MergeFlags) => {
      const index = await openIndex(location, { signal });
      const before = await index.info({ signal });
      const result = await index.merge({ maxSegments: flags.maxSegments, deletesOnly: flags.deletesOnly, signal });
      const { segments } = await index.info({ signal });
      const merged = `Merged ${plural(before.segments.length, "segment")} into ${segments.length}`;
      await report(
        flags,
        result,
        () => `${result.applied ? merged : "Nothing to merge"}: generation ${result.generation}`,
      );
      await index.close();
    });
};
