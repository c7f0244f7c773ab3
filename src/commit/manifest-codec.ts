// A manifest is JSON in UTF-8. Its first line is {"checksum":"xxxxxxxx", with the CRC-32 of all
// later bytes in hex.

import { NO_MORE_DOCS } from "../codec/bit-set.js";
import { type Fields, fieldOf, MAX_FIELDS, normalizeSchema } from "../schema/schema.js";
import type { FileRef } from "../store/frames.js";
import { checkName } from "../store/names.js";
import { InvalidInputError, messageOf, UnsupportedError } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { crc32 } from "../util/platform.js";
import { hex32 } from "../util/runtime.js";
import { logDamage } from "./damage.js";
import { FORMAT, type Manifest } from "./manifest.js";
import { filesOf, type IndexSort } from "./segment-info.js";

const firstLine = (rest: Uint8Array) => `{"checksum":"${hex32(crc32(rest))}",\n`;
const FIRST_LINE_BYTES = 24;
const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** All that follows the first line: one line for each member, and one for each segment. */
function membersOf(manifest: Manifest): string {
  const members: string[] = [];
  for (const key of Object.keys(manifest) as (keyof Manifest)[]) {
    if (manifest[key] === undefined) continue;
    const json =
      key === "segments"
        ? `[${manifest.segments.map((segment) => `\n  ${JSON.stringify(segment)}`)}]`
        : JSON.stringify(manifest[key]);
    members.push(`"${key}":${json}`);
  }
  return `${members.join(",\n")}}\n`;
}

function withChecksum(members: string): Uint8Array {
  const bytes = encoder.encode(" ".repeat(FIRST_LINE_BYTES) + members);
  encoder.encodeInto(firstLine(bytes.subarray(FIRST_LINE_BYTES)), bytes);
  return bytes;
}

export function encodeManifest(manifest: Manifest): Uint8Array {
  return withChecksum(membersOf(manifest));
}

export function decodeManifest(bytes: Uint8Array, name: string, location: string): Manifest {
  const text = decoder.decode(bytes);
  if (!text.startsWith(firstLine(bytes.subarray(FIRST_LINE_BYTES)))) {
    throw logDamage(name, "its checksum does not match its contents", location);
  }
  try {
    const manifest: Manifest = JSON.parse(`{${text.slice(FIRST_LINE_BYTES)}`);
    if (manifest.format > FORMAT) {
      throw new UnsupportedError(
        `${location}: the index has format ${manifest.format}, and this release of Varve reads up to ${FORMAT}. Upgrade Varve`,
      );
    }
    checkShape(manifest);
    return manifest;
  } catch (error) {
    if (error instanceof UnsupportedError) throw error;
    throw logDamage(name, messageOf(error), location, error);
  }
}

/**
 * Encodes a manifest that is about to be committed, on `base` unless it is a root. Throws if a
 * reader would refuse it: once it is in the store, nothing could be committed to undo it.
 */
export function encodeForCommit(
  manifest: Manifest,
  base: Manifest | undefined,
  location: string,
): Uint8Array {
  const fields = Object.keys(manifest.fields).length;
  // An index that is over the limit already must still be written to, restored and replicated.
  const isCopy = manifest.commit.kind === "restore" || manifest.replica;
  if (fields > Math.max(MAX_FIELDS, Object.keys(base?.fields ?? {}).length) && !isCopy) {
    throw new InvalidInputError(
      `${location}: the index would have ${fields} fields, and the limit is ${MAX_FIELDS}. ` +
        "Nothing was committed. Leave fields out of the schema: they are then stored, but not indexed",
    );
  }
  const members = membersOf(manifest);
  try {
    checkShape(JSON.parse(`{${members}`));
  } catch (error) {
    throw new InvalidInputError(
      `${location}: nothing was committed, because no reader could open the result: ${messageOf(error)}`,
      { cause: error },
    );
  }
  return withChecksum(members);
}

/**
 * Throws if a later release added members to the manifest that this release would drop when it
 * commits on it or copies it.
 */
export function refuseNewerWriteFormat({ writeFormat = FORMAT }: Manifest, location: string): void {
  if (writeFormat <= FORMAT) return;
  throw new UnsupportedError(
    `${location}: the index can be read, but changing or replicating it takes format ${writeFormat}, ` +
      `and this release of Varve writes ${FORMAT}. Upgrade Varve`,
  );
}

function demand(what: string, value: unknown, min: number, max = Number.MAX_SAFE_INTEGER): void {
  if (!(Number.isInteger(value) && (value as number) >= min && (value as number) <= max)) {
    throw new RangeError(`${what} is ${value}, expected ${min} to ${max}`);
  }
}

function listOf<T>(what: string, list: readonly T[]): readonly T[] {
  if (!Array.isArray(list)) throw new RangeError(`${what} is not a list`);
  return list;
}

function checkSort(sort: IndexSort | undefined, fields: Fields): void {
  for (const { field } of sort === undefined ? [] : listOf("sort", sort)) {
    if (!fieldOf(fields, field))
      throw new RangeError("it is sorted by a field that it does not have");
  }
}

/** The last schema that passed `checkFields`, as JSON. Most manifests have their parent's. */
let lastSoundFields = "";

/** Checks the fields one by one, since the limit on their number is for writers only. */
function checkFields(fields: Fields): void {
  const json = JSON.stringify(fields);
  if (json === lastSoundFields) return;
  if (!isRecord(fields)) throw new RangeError("it has no schema");
  for (const [name, field] of Object.entries(fields)) {
    if (typeof field !== "object") throw new RangeError("a field has no settings");
    normalizeSchema({ [name]: field });
  }
  lastSoundFields = json;
}

function checkFile(file: FileRef): void {
  checkName(file.name);
  demand(`the length of ${file.name}`, file.length, 5);
  if (typeof file.id !== "string" || typeof file.checksum !== "string")
    throw new RangeError(`${file.name} has no id`);
}

/**
 * Validates a manifest's members. The checksum only shows that the bytes are the ones that were
 * written, and the writer may have had a bug.
 */
function checkShape(manifest: Manifest): void {
  demand("format", manifest.format, 1);
  demand("writeFormat", manifest.writeFormat ?? FORMAT, 1);
  demand("sequence", manifest.sequence, 1);
  demand("generation", manifest.commit.generation, 1);
  demand("epoch", manifest.epoch, 1);
  demand("swept", manifest.swept, 0, manifest.epoch - 1);
  demand("oldest", manifest.oldest, 1, manifest.sequence);
  demand("the number of recent ids", listOf("recent", manifest.recent).length, 1);
  demand("the commit's time", Date.parse(manifest.commit.time), 0);
  for (const name of [manifest.index, manifest.token, manifest.witness]) checkName(name);
  for (const tag of Object.values(manifest.tags))
    demand("a tag's sequence", tag.sequence, 1, manifest.sequence);
  for (const { file, spread } of listOf("keyFiles", manifest.keyFiles ?? [])) {
    checkFile(file);
    demand(`the spread of ${file.name}`, spread, 0, file.length);
  }
  demand("the time of writing", Date.parse(manifest.written), 0);
  for (const pin of listOf("pins", manifest.pins)) demand("a pin", pin, 1, manifest.sequence);
  for (const name of listOf("retired", manifest.retired)) checkName(name);
  for (const key of listOf("keys", manifest.keys ?? [])) listOf("a key", key);
  for (const batch of listOf("proposals", manifest.proposals ? manifest.proposals.batches : [])) {
    demand("the sequence of a batch", batch.sequence, 2, manifest.sequence);
    for (const entry of listOf("a batch", batch.applied)) listOf("an applied proposal", entry);
    listOf("the declined proposals", batch.declined ?? []);
  }
  if (manifest.run) {
    checkName(manifest.run.file);
    demand("the start of its run", manifest.run.first, 2, manifest.sequence);
    demand("the end of its run", manifest.run.last, manifest.sequence + 1);
  }
  const { fields } = manifest;
  checkFields(fields);
  checkSort(manifest.sort, fields);
  for (const segment of listOf("segments", manifest.segments)) {
    checkSort(segment.sort, fields);
    filesOf(segment).forEach(checkFile);
    // Every document takes at least a byte, which bounds what maxDoc can make a reader allocate.
    demand(
      `maxDoc of ${segment.file.name}`,
      segment.maxDoc,
      1,
      Math.min(NO_MORE_DOCS - 1, segment.file.length),
    );
    demand(`the hot offset of ${segment.file.name}`, segment.hotOffset, 0, segment.file.length);
    demand(
      `the deletion count of ${segment.file.name}`,
      segment.deletions?.count ?? 0,
      0,
      segment.maxDoc,
    );
    listOf("complete", segment.complete ?? []);
    for (const [min, max] of Object.values(segment.bounds))
      if (!(min <= max)) throw new RangeError("bounds are reversed");
  }
}
