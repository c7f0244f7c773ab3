import { readFile } from "node:fs/promises";
import { text as readAll } from "node:stream/consumers";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Knn, Query, Searchable, SearchQuery } from "../index.js";
import { type Fields, placesOf } from "../internal.js";
import { InvalidInputError, messageOf, NotFoundError, quote } from "../util/errors.js";
import { wholeNumber } from "./command.js";

export interface VectorFlags {
  vector?: string;
  like?: string;
  vectorField?: string;
  neighbours?: number;
  exact?: boolean;
  effort?: number;
  maxVisited?: number;
}

const SETTINGS = ["vectorField", "neighbours", "exact", "effort", "maxVisited"] as const;

type SearchTarget = Searchable & { readonly schema: Fields };

function effortOf(text: string): number {
  if (Number(text) >= 0.1 && Number(text) <= 10) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0.1 to 10.");
}

export function addVectorFlags(command: Command): Command {
  return command
    .optionsGroup("Vectors (with a query too, the two rankings are fused):")
    .option(
      "--vector <json>",
      "find the nearest vectors to a JSON array, or to that in @FILE (@- is standard input)",
    )
    .addOption(
      new Option("--like <id>", "find the nearest vectors to that of a document").conflicts(
        "vector",
      ),
    )
    .option("--vector-field <field>", "the field to search, if the index has several")
    .option(
      "--neighbours <k>",
      "how many to find, for paging (default: as many as are shown)",
      wholeNumber(1),
    )
    .option("--exact", "compare with every vector")
    .option(
      "--effort <x>",
      "above 1 for higher recall, below it for fewer reads (default: 1)",
      effortOf,
    )
    .option("--max-visited <n>", "stop after this many vectors", wholeNumber(1));
}

function onlyVectorField(fields: Fields): string {
  const names = Object.keys(fields).filter((name) => fields[name].type === "vector");
  if (names.length === 1) return names[0];
  if (names.length === 0) throw new InvalidInputError("the index has no vector field");
  throw new InvalidArgumentError(
    `choose one of ${names.map(quote).join(", ")} with --vector-field`,
  );
}

async function givenVector(given: string, signal: AbortSignal | undefined): Promise<unknown> {
  let json = given;
  if (given.startsWith("@")) {
    const reading =
      given === "@-"
        ? readAll(process.stdin)
        : readFile(given.slice(1), { encoding: "utf8", signal });
    json = await reading.catch((error) => {
      signal?.throwIfAborted();
      throw new InvalidInputError(`--vector: ${messageOf(error)}`);
    });
  }
  try {
    return JSON.parse(json.trim());
  } catch {
    throw new InvalidArgumentError(
      `--vector takes a JSON array such as [0.1, 0.2], or @FILE, not ${quote(json)}`,
    );
  }
}

async function vectorOf(
  source: SearchTarget,
  id: string,
  field: string,
  signal: AbortSignal | undefined,
): Promise<unknown> {
  const doc = await source.get(id, { signal });
  if (!doc) throw new NotFoundError(`there is no document ${quote(id)}`);
  const [place] = placesOf(doc, field);
  if (!place)
    throw new InvalidInputError(`document ${quote(id)} has no vector in field ${quote(field)}`);
  return place.holder[place.key];
}

/** The query that a text query, if there is one, and the vector flags make together. */
export async function withVector(
  text: Query | undefined,
  flags: VectorFlags,
  source: SearchTarget,
  signal: AbortSignal | undefined,
): Promise<SearchQuery> {
  const { vector: given, like, neighbours: k, exact, effort, maxVisited } = flags;
  if (given === undefined && like === undefined) {
    const stray = SETTINGS.find((name) => flags[name] !== undefined);
    if (!stray) return text ?? { all: {} };
    const flag = stray.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    throw new InvalidArgumentError(`--${flag} needs --vector or --like`);
  }
  const field = flags.vectorField ?? onlyVectorField(source.schema);
  const vector = await (like === undefined
    ? givenVector(given as string, signal)
    : vectorOf(source, like, field, signal));
  const knn: Knn = { field, vector: vector as Knn["vector"], k, exact, effort, maxVisited };
  return text === undefined ? { knn } : { hybrid: { text, knn } };
}
