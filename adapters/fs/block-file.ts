// A cache of blocks in one sparse file, laid out like a processor's: a block's key picks a set, and
// the block takes one of that set's slots. The file cannot outgrow its sets, so its bound needs no
// count, lock or sweep. Nothing is synced or written atomically: whatever a crash or another
// process has torn fails its checksum, and is a miss.
//
//   set      4,096 bytes that begin with 8 headers, then 8 slots of 65,536 bytes
//   header   16 bytes of the key's SHA-256, u32 length, u32 CRC-32 of those 20 bytes and the block, f64 time written
//
// Numbers are little-endian. No index depends on this layout, and the file may be removed at any
// time.

import { createHash } from "node:crypto";
import { constants, type FileHandle, mkdir, open } from "node:fs/promises";
import { dirname } from "node:path";
import pLimit from "p-limit";
import { crc32 } from "../../src/util/platform.js";
import { readFully } from "./files.js";

export const BLOCK_BYTES = 65_536;
const WAYS = 8;
const [DIGEST_BYTES, LENGTH_AT, CRC_AT, TIME_AT, HEADER_BYTES] = [16, 16, 20, 24, 32];
const HEADER_AREA = 4096;
const SET_BYTES = HEADER_AREA + WAYS * BLOCK_BYTES;

/**
 * The file behind `CachedDirectory`. A failed read counts as a miss, and a failed write is ignored.
 */
export class BlockFile {
  private readonly sets: number;
  private readonly reading = pLimit(16);
  /** Two writes at once would choose the same free slot. */
  private readonly writing = pLimit(1);
  private fitted = false;

  constructor(
    private readonly path: string,
    maxBytes: number,
  ) {
    this.sets = Math.floor(maxBytes / SET_BYTES);
  }

  async get(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    const getAll = (file: FileHandle) => Promise.all(keys.map((key) => this.getOne(file, key)));
    return (await this.reading(() => this.using(constants.O_RDONLY, getAll))) ?? [];
  }

  /** Stores blocks. An empty block removes what was stored under its key. */
  async set(blocks: readonly (readonly [key: string, bytes: Uint8Array])[]): Promise<void> {
    await this.writing(async () => {
      await mkdir(dirname(this.path), { recursive: true, mode: 0o700 }).catch(() => {});
      await this.using(constants.O_RDWR | constants.O_CREAT, async (file) => {
        const bound = this.sets * SET_BYTES;
        if (!this.fitted && (await file.stat()).size > bound) await file.truncate(bound);
        this.fitted = true;
        for (const [key, bytes] of blocks) await this.setOne(file, key, bytes);
      });
    });
  }

  private async getOne(file: FileHandle, key: string): Promise<Uint8Array | undefined> {
    const { start, headers, ways } = await this.find(file, key);
    for (const way of ways) {
      const length = headers[way].readUInt32LE(LENGTH_AT);
      if (length > BLOCK_BYTES) continue;
      const bytes = new Uint8Array(length);
      await readFully(file, bytes, start + HEADER_AREA + way * BLOCK_BYTES);
      if (checksum(headers[way], bytes) === headers[way].readUInt32LE(CRC_AT)) return bytes;
    }
    return undefined;
  }

  private async setOne(file: FileHandle, key: string, bytes: Uint8Array): Promise<void> {
    const { digest, start, headers, ways } = await this.find(file, key);
    const header = Buffer.alloc(HEADER_BYTES);
    // Racing processes can leave one key in several slots.
    for (const way of ways) await file.write(header, 0, HEADER_BYTES, start + way * HEADER_BYTES);
    if (bytes.length === 0) return;
    const times = headers.map((old) => old.readDoubleLE(TIME_AT) || 0);
    const way = ways[0] ?? times.indexOf(Math.min(...times));
    header.set(digest);
    header.writeUInt32LE(bytes.length, LENGTH_AT);
    header.writeUInt32LE(checksum(header, bytes), CRC_AT);
    header.writeDoubleLE(performance.timeOrigin + performance.now(), TIME_AT);
    await file.write(bytes, 0, bytes.length, start + HEADER_AREA + way * BLOCK_BYTES);
    await file.write(header, 0, HEADER_BYTES, start + way * HEADER_BYTES);
  }

  /** The set that a key belongs to, and the ways in it whose headers name the key. */
  private async find(file: FileHandle, key: string) {
    const hash = createHash("sha256").update(key).digest();
    const digest = hash.subarray(0, DIGEST_BYTES);
    const start = (hash.readUInt32LE(DIGEST_BYTES) % this.sets) * SET_BYTES;
    const area = Buffer.alloc(WAYS * HEADER_BYTES);
    await readFully(file, area, start);
    const headers = Array.from({ length: WAYS }, (_, way) =>
      area.subarray(way * HEADER_BYTES, (way + 1) * HEADER_BYTES),
    );
    const ways = [...headers.keys()].filter((way) =>
      digest.equals(headers[way].subarray(0, DIGEST_BYTES)),
    );
    return { digest, start, headers, ways };
  }

  private async using<T>(
    flags: number,
    work: (file: FileHandle) => Promise<T>,
  ): Promise<T | undefined> {
    try {
      // The folder may be a shared one, such as /tmp, and the blocks hold documents: another user's
      // file is not used.
      const file = await open(this.path, flags | constants.O_NOFOLLOW, 0o600);
      try {
        const user = process.geteuid?.();
        return user === undefined || (await file.stat()).uid === user
          ? await work(file)
          : undefined;
      } finally {
        await file.close();
      }
    } catch {
      return undefined;
    }
  }
}

function checksum(header: Uint8Array, bytes: Uint8Array): number {
  return crc32(bytes, crc32(header.subarray(0, CRC_AT)));
}
