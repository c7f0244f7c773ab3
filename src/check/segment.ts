import { encodeText } from "../codec/text.js";
import type { IndexSort } from "../commit/segment-info.js";
import { decodeRecord } from "../schema/record.js";
import { type Field, type Fields, ID_FIELD, valueTypeOf } from "../schema/schema.js";
import { scanValues } from "../segment/column-values.js";
import { columnsOf, termsOf } from "../segment/sections.js";
import type { Segment } from "../segment/segment.js";
import type { SegmentFile } from "../segment/segment-file.js";
import { SegmentLeaf } from "../segment/segment-leaf.js";
import { decodeGiven, givenColumn } from "../segment/updated-values.js";
import { checkVectors } from "../segment/vectors/check.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { type CorruptionError, hasCode, messageOf, quote } from "../util/errors.js";
import { yieldToEventLoop } from "../util/platform.js";
import { orderLeaves } from "../writer/merge/sort.js";
import { type ColumnSummary, checkColumn } from "./columns.js";
import { checkTerms, type Fingerprints, hashOf } from "./terms.js";

/** Something that a check found wrong. */
export interface Damage {
  /** The damaged file's name within the index. */
  file: string;
  /** What is wrong, in a sentence that names the file. */
  problem: string;
  /**
   * The segment that the file is a part of, by the name of its main file. Manifests and key files
   * have none.
   */
  segment?: string;
}

/**
 * Turns a corruption error into a report. Other errors, such as a store that is down, say nothing
 * about the index and are thrown again.
 */
export function damageOf(error: unknown): Damage {
  if (!hasCode(error, "corrupt")) throw error;
  return { file: (error as CorruptionError).file, problem: messageOf(error) };
}

/** Blames `file` for whatever the decoders and checks of one of its structures trip over. */
async function within<T>(file: DataFile, structure: string, check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    // A repair acts on the verdict, so an abort or an error of the store's must never count.
    if (!(error instanceof RangeError)) throw error;
    throw file.damaged(`${structure}: ${messageOf(error)}`, error);
  }
}

function firstDifference(a: Int32Array, b: Int32Array): number {
  return a.findIndex((value, doc) => value !== b[doc]);
}

/** Returns the summary of the field's first column, if it has columns. */
async function checkField(
  part: SegmentFile,
  name: string,
  field: Field,
  io: Io,
): Promise<ColumnSummary | undefined> {
  let terms: Fingerprints | undefined;
  for (const set of termsOf(name, field)) terms = await checkTerms(part, set.name, set.field, io);
  if (field.type === "vector")
    await checkVectors(new SegmentLeaf(part, undefined), name, field, io);
  const columns: ColumnSummary[] = [];
  for (const column of columnsOf(name, field)) {
    columns.push(await checkColumn(part.column(column.name), column.kind, part.maxDoc, io));
  }
  if (valueTypeOf(field) === "keyword") {
    const doc = firstDifference(terms as Fingerprints, columns[0].fingerprints);
    if (doc >= 0)
      throw new RangeError(`document ${doc} has other values in its terms than in its column`);
  }
  if (field.type === "geo") {
    const doc = firstDifference(columns[0].counts, columns[1].counts);
    if (doc >= 0)
      throw new RangeError(`the latitudes and longitudes of document ${doc} do not pair up`);
  }
  return columns[0];
}

/** Searches pass over a segment by these bounds, without opening it. */
function checkBounds(
  stated: readonly [number, number] | undefined,
  { min, max }: ColumnSummary,
): void {
  if (min > max || (stated && stated[0] <= min && stated[1] >= max)) return;
  throw new RangeError(
    `its values run from ${min} to ${max}, and the manifest says ${stated?.join(" to ") ?? "none"}`,
  );
}

async function checkDocuments(part: SegmentFile, ids: Fingerprints, io: Io): Promise<void> {
  await part.documents().checkWindows(io);
  for await (const { firstDoc, bytes, starts } of part.documents().scan(io)) {
    for (let i = 0; i + 1 < starts.length; i++) {
      const id = part.file.decoding(
        () => decodeRecord(bytes.subarray(starts[i], starts[i + 1])).id,
      );
      if (typeof id === "string" && hashOf(encodeText(id)) === ids[firstDoc + i]) continue;
      throw new RangeError(
        `document ${firstDoc + i} is stored with the id ${quote(id)}, and indexed under another`,
      );
    }
    await yieldToEventLoop();
  }
}

/** An update file also keeps the form in which each value was given. */
async function checkGiven(update: SegmentFile, name: string, io: Io): Promise<void> {
  await checkColumn(update.column(givenColumn(name)), "text", update.maxDoc, io);
  const values = scanValues(update, name, io);
  for await (const codes of scanValues(update, givenColumn(name), io)) {
    const block = (await values.next()).value ?? [];
    for (const [i, [code]] of codes.entries()) {
      if (code !== undefined) update.file.decoding(() => decodeGiven(code as string, block[i][0]));
    }
  }
}

/** Searches in this order stop early, and would miss hits. */
async function checkOrder(main: SegmentFile, sort: IndexSort, io: Io): Promise<void> {
  const { reordered } = await orderLeaves([new SegmentLeaf(main, undefined)], sort, io);
  if (reordered) throw new RangeError(`its documents are not sorted by ${JSON.stringify(sort)}`);
}

async function checkStructures(segment: Segment, fields: Fields, io: Io): Promise<void> {
  const { file, sort } = segment;
  const main = await segment.openFile(io);
  if (main.warm.offset !== segment.shape.warmOffset)
    throw file.damaged("its warm area is not where the manifest says");
  const ids = await within(file, "ids", () => checkTerms(main, ID_FIELD, { type: "keyword" }, io));
  await within(file, "stored documents", () => checkDocuments(main, ids, io));
  for (const [name, field] of Object.entries(fields)) {
    // Nothing reads what an update stands in for, and the manifest's bounds are the update's.
    const part = segment.updates.has(name) ? await segment.openUpdate(name, io) : main;
    await within(part.file, `field ${quote(name)}`, async () => {
      const column = await checkField(part, name, field, io);
      if (part !== main) await checkGiven(part, name, io);
      if (column && field.type !== "geo") checkBounds(segment.bounds(name), column);
      if (column && segment.shape.complete?.includes(name) && column.counts.includes(0)) {
        throw new RangeError("some documents have no value, and the manifest says that all have");
      }
    });
  }
  if (sort) await within(file, "order", () => checkOrder(main, sort, io));
  await segment.open(io);
}

/** Reads a file as the store has it, against the checksum of each block and that of the whole. */
export async function verifyFile(file: DataFile, io: Io): Promise<Damage[]> {
  try {
    // A writer's small files are in its memory until it commits.
    if (!file.held) for await (const _ of file.stream(io));
    return [];
  } catch (error) {
    return [damageOf(error)];
  }
}

/**
 * Verifies the checksums of a segment's files, and then that its structures agree with one another.
 */
export async function checkSegment(segment: Segment, fields: Fields, io: Io): Promise<Damage[]> {
  const damage = (await Promise.all(segment.files.map((file) => verifyFile(file, io)))).flat();
  if (damage.length === 0)
    await checkStructures(segment, fields, io).catch((error) => damage.push(damageOf(error)));
  return damage.map((found) => ({ ...found, segment: segment.file.ref.name }));
}
