import { compareText } from "../../codec/text.js";
import type { IndexSort } from "../../commit/segment-info.js";
import { type Fields, fieldOf, ID_FIELD, valueTypeOf } from "../../schema/schema.js";
import { scanValues } from "../../segment/column-values.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { checkOptions, is } from "../../util/options.js";
import { TermTable } from "../buffer/term-table.js";
import { appendLeaves, type DocMap, DROPPED } from "./job.js";

/**
 * The fields by which an index keeps its documents in order. Each is ascending unless it says
 * otherwise.
 */
export type IndexSortOption = readonly {
  readonly field: string;
  readonly order?: "asc" | "desc";
}[];

const SORTABLE = ["number", "date", "boolean", "keyword"];
const MISSING = Number.POSITIVE_INFINITY;

/** A sort as a manifest states it. An empty list stands for none. */
export function normalizeSort(given: IndexSortOption, fields: Fields): IndexSort | undefined {
  const sort = given.map((key) => {
    checkOptions("sort", key ?? null, { field: is.string, order: is.oneOf("asc", "desc") });
    const field = key.field === ID_FIELD ? undefined : fieldOf(fields, key.field);
    const type = field && valueTypeOf(field);
    if (type && SORTABLE.includes(type)) return { field: key.field, order: key.order ?? "asc" };
    throw new InvalidInputError(
      `an index cannot be sorted by ${quote(key.field)}: it takes a number, date, boolean or keyword field of its schema`,
    );
  });
  return sort.length > 0 ? sort : undefined;
}

export function isSameSort(a: IndexSort | undefined, b: IndexSort | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/**
 * For each kept document, a number that ascends in the wanted order. Of several values, the
 * earliest counts.
 */
async function readKeys(
  leaves: readonly Leaf[],
  appended: DocMap,
  { field, order }: IndexSort[number],
  io: Io,
): Promise<Float64Array> {
  const sign = order === "asc" ? 1 : -1;
  const keys = new Float64Array(appended.maxDoc).fill(MISSING);
  const strings = new TermTable();
  for (const [i, leaf] of leaves.entries()) {
    let doc = 0;
    for await (const block of scanValues(leaf, field, io)) {
      for (const values of block) {
        const index = appended.newDocs[i][doc++];
        if (index === DROPPED || values.length === 0) continue;
        const first = values.reduce((a, b) => {
          const difference =
            typeof a === "string" ? compareText(a, b as string) : a - (b as number);
          return sign * difference <= 0 ? a : b;
        });
        keys[index] = typeof first === "string" ? strings.internText(first) : sign * first;
      }
    }
  }
  if (strings.count === 0) return keys;
  const ranks = new Int32Array(strings.count);
  for (const [rank, term] of strings.sorted().entries()) ranks[term] = sign * rank;
  return keys.map((term) => (term === MISSING ? term : ranks[term]));
}

/**
 * Gives the live documents of some leaves their numbers in the merged segment. Without a sort, or
 * where sort values are equal, documents keep their order.
 */
export async function orderLeaves(
  leaves: readonly Leaf[],
  sort: IndexSort | undefined,
  io: Io,
): Promise<DocMap> {
  const appended = appendLeaves(leaves);
  if (!sort) return appended;
  const keys = await Promise.all(sort.map((key) => readKeys(leaves, appended, key, io)));
  const order = new Int32Array(appended.maxDoc).map((_, index) => index);
  order.sort((a, b) => {
    for (const key of keys) if (key[a] !== key[b]) return key[a] < key[b] ? -1 : 1;
    return a - b;
  });
  if (order.every((index, newDoc) => index === newDoc)) return appended;
  const moved = new Int32Array(order.length);
  for (let newDoc = 0; newDoc < order.length; newDoc++) moved[order[newDoc]] = newDoc;
  const newDocs = appended.newDocs.map((docs) =>
    docs.map((index) => (index === DROPPED ? DROPPED : moved[index])),
  );
  return { maxDoc: appended.maxDoc, newDocs, reordered: true };
}
