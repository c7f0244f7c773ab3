import { type Command, InvalidArgumentError } from "commander";
import type { Facet, Query, Searchable, SearchOptions } from "../../index.js";
import {
  decodeCursor,
  type Fields,
  fieldOf,
  type StoredDocument,
  selectFields,
  withDeadline,
} from "../../internal.js";
import { indexCommand, type Register } from "../command.js";
import { openIndex } from "../open.js";
import { note, oneLine, plural, print, table, toJson } from "../output.js";
import { describeRequests, describeResult } from "../search/describe.js";
import {
  addSearchFlags,
  facetFilterOf,
  facetsOf,
  queryOptions,
  type SearchFlags,
  sortOf,
  textOrJson,
} from "../search/flags.js";
import { withVector } from "../vector-flags.js";
import { workersOf } from "../worker-flags.js";

type SearchTarget = Searchable & { readonly schema: Fields };

/**
 * Lets a query begin with a dash: the command's only short option is -h, so any other such word is
 * an argument.
 */
function acceptExclusions(program: Command, command: Command): void {
  // Otherwise the program would take "-Venus" for its own -V.
  program.enablePositionalOptions();
  const parse = command.parseOptions.bind(command);
  command.parseOptions = (args) => {
    const { operands, unknown } = parse(args);
    takeLimit(command, unknown);
    const option = unknown.findIndex((arg) => arg.startsWith("--") || arg === "-h");
    if (option >= 0 && unknown[option] !== "--")
      return { operands, unknown: unknown.slice(option) };
    const given = [...operands, ...unknown.filter((_, i) => i !== option)];
    if (given.length > 2)
      command.error(
        `error: the query is one argument: put it in quotes, as in '${given.slice(1).join(" ")}'`,
      );
    return { operands: given, unknown: [] };
  };
}

/**
 * Takes `-n 5` or `-n5` out of the arguments. Declared as a short option, it would also swallow a
 * query such as `-nuclear`.
 */
function takeLimit(command: Command, args: string[]): void {
  const at = args.findIndex((arg) => /^(-n\d*|--)$/.test(arg));
  if (at < 0 || args[at] === "--") return;
  const [flag, next] = args.splice(at, args[at] === "-n" ? 2 : 1);
  const text = next ?? flag.slice(2);
  if (!/^\d{1,15}$/.test(text)) command.error("error: -n needs a whole number, as in -n 20");
  command.setOptionValueWithSource("limit", Number(text), "cli");
}

async function openSource(
  location: string,
  { at, also, cursor, ...flags }: SearchFlags,
  signal: AbortSignal | undefined,
): Promise<SearchTarget> {
  if (!also) {
    const index = await openIndex(location, { signal, workers: workersOf(flags) });
    return at === undefined ? index : index.snapshot({ at, signal });
  }
  const generations = cursor === undefined ? [] : decodeCursor(cursor).generations;
  const snapshots = [location, ...also].map(async (each, i) =>
    (await openIndex(each, { signal })).snapshot({ at: generations[i] ?? at, signal }),
  );
  const [{ MultiReader }, opened] = await Promise.all([
    import("../../expert/index.js"),
    Promise.all(snapshots),
  ]);
  return MultiReader.open(opened, { closeChildren: true, signal });
}

async function printSuggestions(
  location: string,
  text: string | undefined,
  flags: SearchFlags,
  signal: AbortSignal | undefined,
): Promise<void> {
  if (text === undefined) throw new InvalidArgumentError("--suggest needs a text to complete");
  const { fields, filter, fuzzy } = queryOptions(flags);
  const options = {
    fields: fields && Object.keys(fields),
    filter,
    fuzzy,
    limit: flags.limit,
    maxMemoryMb: flags.maxMemory,
    signal,
  };
  const result = await (await openSource(location, flags, signal)).suggest(text, {
    ...options,
    ...flags.options,
  } as object);
  if (flags.json) return print(toJson(result));
  const rows = result.suggestions.map(({ text, count }) => [
    oneLine(text),
    plural(count, "document"),
  ]);
  if (rows.length > 0) await print(table(rows));
  note(describeRequests(result.stats));
}

async function run(
  location: string,
  text: string | undefined,
  flags: SearchFlags,
  signal: AbortSignal | undefined,
): Promise<void> {
  if (flags.suggest) return printSuggestions(location, text, flags, signal);
  const words = text === undefined || flags.lenient || flags.typeahead ? text : textOrJson(text);
  const facets = facetsOf(flags);
  const source = await openSource(location, flags, signal);
  const query = await withVector(words, flags, source, signal);
  const matching = { ...queryOptions(flags), signal };
  if (flags.count) {
    const counting = { ...matching, maxMemoryMb: flags.maxMemory, ...flags.options, limit: 0 };
    const { total, warnings = [] } = await source.search(query, counting);
    for (const warning of warnings) note(`warning: ${warning}`);
    return print(String(total));
  }

  const fields = source.schema;
  const {
    boostBy,
    select,
    highlight,
    explain,
    limit,
    offset,
    cursor = true,
    exactTotal,
    trace,
  } = flags;
  const perHit = {
    ...matching,
    sort: sortOf(flags, fields),
    boostBy,
    distinct: flags.distinct,
    select,
    highlight,
    explain,
  };
  if (flags.all) {
    for await (const hit of source.scan(query as Query, { ...perHit, ...flags.options }))
      await print(toJson(hit));
    return;
  }
  const options: SearchOptions = {
    ...perHit,
    limit,
    offset,
    cursor,
    exactTotal,
    facets,
    facetFilter: facetFilterOf(flags, fields),
    trace,
    maxMemoryMb: flags.maxMemory,
    ...flags.options,
  };
  if (flags.json) return print(toJson(await source.search(query, options)));

  // Passages are shown from the document's text, so fields are selected only afterwards.
  const { select: names, ...whole } = options;
  const marksByDefault = process.stdout.isTTY && !names && whole.highlight === undefined;
  const result = await source.search(
    query,
    marksByDefault ? { ...whole, highlight: { snippets: 2 } } : whole,
  );
  const fieldOfFacet = (name: string) =>
    (options.facets as Record<string, Facet | undefined>)[name]?.field ?? name;
  await print(
    describeResult(result, {
      select: names && ((doc) => selectFields(doc as StoredDocument, names)),
      textFields: marksByDefault
        ? Object.keys(fields).filter((name) => fields[name].type === "text")
        : undefined,
      isDateFacet: (name) => fieldOf(fields, fieldOfFacet(name))?.type === "date",
    }),
  );
  for (const warning of result.warnings ?? []) note(`warning: ${warning}`);
  if (result.vectors?.limitReached)
    note(
      `stopped after ${plural(result.vectors.visited, "vector")}: closer ones may have been missed`,
    );
  if (result.cursor) note(`next page: --cursor ${result.cursor}`);
  note(describeRequests(result.stats));
}

export const searchCommand: Register = (program, interrupt) => {
  const command = indexCommand(program, "search", "Show the best matches of a query", [
    `varve search ./books '+whale "white whale" -ship' --highlight`,
    "varve search ./books whale --filter 'year:>=1850' --sort -year --facet tags --histogram year:10",
    "varve search ./books 'white wha' --suggest",
    "varve search ./books '-ship whale'    # a query may begin with one dash; before one with two, put --",
    "varve search s3://my-bucket/books --also az://archive/books whale --count",
  ]).argument(
    "[query]",
    'words, "phrases", +required, -excluded, field:value, or a JSON tree (default: everything)',
  );
  acceptExclusions(program, command);
  addSearchFlags(command).action(
    async (location: string, text: string | undefined, flags: SearchFlags) => {
      try {
        const limits = { signal: interrupt, timeout: flags.timeout };
        await withDeadline("search", limits, (signal) => run(location, text, flags, signal));
      } catch (error) {
        if (error instanceof InvalidArgumentError) command.error(`error: ${error.message}`);
        throw error;
      }
    },
  );
};
