// The latest idempotency keys stand in the manifest. Earlier ones move to key files, which are
// merged as they grow, so that a manifest stays small however many keys it remembers. A key file's
// content is records in ascending order:
//
//   15 bytes   the start of the SHA-256 of the key in UTF-8
//    6 bytes   the generation that the key made, big-endian

import { encodeText } from "../codec/text.js";
import { DataFile } from "../store/data-file.js";
import { concat, FileOutput } from "../store/file-output.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import { newDataName } from "./layout.js";
import type { KeyFile, Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

const HASH_BYTES = 15;
const RECORD_BYTES = HASH_BYTES + 6;
const KEYS_IN_MANIFEST = 32;
const MAX_KEYS_IN_FILE = 2 ** 17;
const KEPT_KEYS = 1_000_000;
const KEPT_MS = 7 * 86_400_000;

/** A key as a manifest states it: its hash, in base64. */
export async function hashKey(key: string): Promise<string> {
  const digest = new Uint8Array(
    await crypto.subtle.digest("SHA-256", encodeText(key) as Uint8Array<ArrayBuffer>),
  );
  return btoa(String.fromCharCode(...digest.subarray(0, HASH_BYTES)));
}

function recordOf(hash: string, generation: number): Uint8Array {
  const record = new Uint8Array(RECORD_BYTES);
  record.set(Uint8Array.from(atob(hash), (character) => character.charCodeAt(0)));
  const view = new DataView(record.buffer);
  view.setUint16(HASH_BYTES, Math.floor(generation / 2 ** 32));
  view.setUint32(HASH_BYTES + 2, generation % 2 ** 32);
  return record;
}

function numberAt(bytes: Uint8Array, at: number, length: number): number {
  let value = 0;
  for (let i = 0; i < length; i++) value = value * 256 + bytes[at + i];
  return value;
}

function compareHashes(a: Uint8Array, atA: number, b: Uint8Array, atB: number): number {
  let i = 0;
  while (i < HASH_BYTES - 1 && a[atA + i] === b[atB + i]) i++;
  return a[atA + i] - b[atB + i];
}

/** The position that a record would have among `count` records if hashes were evenly spaced. */
function expectedPosition(records: Uint8Array, at: number, count: number): number {
  return Math.floor((numberAt(records, at, 4) * count) / 2 ** 32);
}

function openKeyFile(manifestLog: ManifestLog, base: Manifest, keys: KeyFile) {
  const file = new DataFile(manifestLog.store, keys.file, manifestLog.explainer(base.sequence));
  return { keys, file, count: Math.floor(file.length / RECORD_BYTES) };
}

/**
 * The generation that a key made, if the key files of `base` hold it. One round: a short read of
 * each file.
 */
export async function findKey(
  manifestLog: ManifestLog,
  base: Manifest,
  hash: string,
  io: Io,
): Promise<number | undefined> {
  const wanted = recordOf(hash, 0);
  const search = async (keys: KeyFile) => {
    const { file, count } = openKeyFile(manifestLog, base, keys);
    const position = expectedPosition(wanted, 0, count);
    const [from, to] = [
      Math.max(0, position - keys.spread),
      Math.min(count, position + keys.spread + 1),
    ];
    const records = await file.read(from * RECORD_BYTES, (to - from) * RECORD_BYTES, io);
    for (let at = 0; at < records.length; at += RECORD_BYTES) {
      if (compareHashes(records, at, wanted, 0) === 0) return numberAt(records, at + HASH_BYTES, 6);
    }
    return undefined;
  };
  return (await Promise.all((base.keyFiles ?? []).map(search))).find(
    (generation) => generation !== undefined,
  );
}

function mergeRecords(a: Uint8Array, b: Uint8Array): Uint8Array {
  const merged = new Uint8Array(a.length + b.length);
  for (let atA = 0, atB = 0, at = 0; at < merged.length; ) {
    const fromA = atB === b.length || (atA < a.length && compareHashes(a, atA, b, atB) <= 0);
    for (const end = at + RECORD_BYTES; at < end; at++) merged[at] = fromA ? a[atA++] : b[atB++];
  }
  return merged;
}

async function writeKeyFile(
  manifestLog: ManifestLog,
  base: Manifest,
  records: Uint8Array,
  io: Io,
): Promise<KeyFile> {
  const { store } = manifestLog;
  const count = records.length / RECORD_BYTES;
  let spread = 0;
  for (let position = 0; position < count; position++) {
    spread = Math.max(
      spread,
      Math.abs(position - expectedPosition(records, position * RECORD_BYTES, count)),
    );
  }
  // The file is named for the epoch of the base that it is committed on, so gc cannot have swept
  // it.
  const name = newDataName(base, "key", store.runtime);
  const target = { store, name, holdBytes: Number.POSITIVE_INFINITY };
  const file = await FileOutput.write(target, io, (out) => out.write(records));
  await retry(() => store.upload(name, file.chunks(io), io), {
    attempts: 3,
    signal: io.signal,
    runtime: store.runtime,
  });
  file.remember(file.held as Uint8Array);
  return { file: file.ref, spread, time: base.written };
}

/**
 * Returns the `keys` and `keyFiles` of the manifest after `base`, with `hash` added. If that takes
 * a new key file, it has been uploaded when this returns.
 */
export async function addKey(
  manifestLog: ManifestLog,
  base: Manifest,
  hash: string,
  io: Io,
): Promise<Pick<Manifest, "keys" | "keyFiles">> {
  const { keys = [], keyFiles = [] } = base;
  const key = [hash, base.commit.generation + 1] as const;
  if (keys.length < KEYS_IN_MANIFEST) return { keys: [...keys, key] };

  const horizon = Date.parse(base.written) - KEPT_MS;
  const files = keyFiles
    .filter(({ time }) => Date.parse(time) >= horizon)
    .map((old) => openKeyFile(manifestLog, base, old));
  let total = files.reduce((sum, { count }) => sum + count, keys.length);
  while (files.length > 0 && total - files[0].count >= KEPT_KEYS)
    total -= files.splice(0, 1)[0].count;
  // Files of similar size are merged, like carries in a binary counter. So each key is rewritten
  // only once for each doubling of its file.
  let kept = files.length;
  for (let count = keys.length; kept > 0; count += files[--kept].count) {
    if (files[kept - 1].count > count || files[kept - 1].count + count > MAX_KEYS_IN_FILE) break;
  }
  const runs = await Promise.all(
    files.splice(kept).map(({ file, count }) => file.read(0, count * RECORD_BYTES, io)),
  );
  const latest = keys.map((entry) => recordOf(...entry)).sort((a, b) => compareHashes(a, 0, b, 0));
  const written = await writeKeyFile(
    manifestLog,
    base,
    runs.reduceRight(mergeRecords, concat(latest)),
    io,
  );
  return { keys: [key], keyFiles: [...files.map((old) => old.keys), written] };
}
