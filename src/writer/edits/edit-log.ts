// A writer's deletes, undeletes and updates between two flushes, in order. A flush writes them to a
// file that no commit ever holds, and that only this writer reads:
//
//   ids      varint count, then each id with its length, ascending
//   texts    varint count, then each with its length: a query or a patch, as in schema/record.ts
//   entries  varint count, then four varints for each:
//            target  2 × the index of an id, or 2 × the index of a text + 1
//            action  0 delete, 1 undelete, 2 replace, or 3 + the index of a patch among the texts
//            limit   how many documents had been put before the edit
//            call    the number of the call that made it, or 0 if calls are not counted apart

import { ByteReader, ByteWriter } from "../../codec/bytes.js";
import { decodeRecord, encodeRecord } from "../../schema/record.js";
import type { Query } from "../../search/query/query.js";
import { IntList } from "../buffer/int-list.js";
import { TermTable } from "../buffer/term-table.js";
import type { Selection } from "../write.js";
import type { Patch } from "./patch.js";

export const DELETE = 0;
export const UNDELETE = 1;
/**
 * A put of this id. Puts replace documents without the log. They are entered only when calls share
 * a commit, where their order among the edits decides which call a deletion is counted for.
 */
export const REPLACE = 2;
const FIRST_PATCH = 3;
const ENTRY_SIZE = 4;

export type Action = typeof DELETE | typeof UNDELETE | Patch;

/** An edit that has passed every check, with its query and its patch encoded. */
export interface Edit {
  readonly target: readonly string[] | Uint8Array;
  readonly action: number | Uint8Array;
}

const encoder = new TextEncoder();

function toText(name: string, value: unknown): Uint8Array {
  const record = encodeRecord({ [name]: value }, `(${name})`);
  return typeof record === "string" ? encoder.encode(record) : record;
}

export function encodeEdit(target: Selection, action: Action): Edit {
  return {
    target: "ids" in target ? target.ids : toText("query", target.query),
    action: typeof action === "number" ? action : toText("set", action),
  };
}

/** Buffers edits in typed arrays, with no object for any of them, so their memory is counted. */
export class EditBuffer {
  /** The ids and queries that have been given to delete, undelete or update. */
  count = 0;
  private readonly ids = new TermTable();
  private readonly texts = new TermTable();
  private readonly entries = new IntList();

  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  get byteLength(): number {
    return this.ids.byteLength + this.texts.byteLength + this.entries.byteLength;
  }

  add({ target, action }: Edit, docLimit: number, call: number): void {
    const { ids, texts, entries } = this;
    const intern = (text: Uint8Array) => texts.intern(text, 0, text.length);
    const code = typeof action === "number" ? action : FIRST_PATCH + intern(action);
    for (const one of target instanceof Uint8Array ? [target] : target) {
      entries.push(typeof one === "string" ? 2 * ids.internText(one) : 2 * intern(one) + 1);
      entries.push(code);
      entries.push(docLimit);
      entries.push(call);
      if (action !== REPLACE) this.count++;
    }
  }

  encode(): Uint8Array {
    const { ids, texts, entries } = this;
    const out = new ByteWriter();
    const write = ({ pool, starts }: TermTable, item: number) =>
      out.sized(pool.bytes.subarray(starts[item], starts[item + 1]));
    const indexes = new Int32Array(ids.count);
    out.varint(ids.count);
    for (const [index, id] of ids.sorted().entries()) {
      indexes[id] = index;
      write(ids, id);
    }
    out.varint(texts.count);
    for (let text = 0; text < texts.count; text++) write(texts, text);
    out.varint(entries.length / ENTRY_SIZE);
    for (let at = 0; at < entries.length; at += ENTRY_SIZE) {
      const target = entries.get(at);
      out.varint(target & 1 ? target : 2 * indexes[target >>> 1]);
      for (let i = 1; i < ENTRY_SIZE; i++) out.varint(entries.get(at + i));
    }
    return out.written();
  }
}

/** The edits of one flush, read back. An `entry` is an edit's index in the log. */
export class EditLog {
  readonly count: number;
  readonly hasUpdates: boolean;
  readonly hasQueries: boolean;
  private readonly ids: Int32Array;
  private readonly texts: Int32Array;
  private readonly entries: Int32Array;

  constructor(private readonly bytes: Uint8Array) {
    const input = new ByteReader(bytes);
    const readStarts = () =>
      new Int32Array(input.count()).map(() => {
        const start = input.position;
        input.skip(input.varint());
        return start;
      });
    this.ids = readStarts();
    this.texts = readStarts();
    this.count = input.count();
    this.entries = new Int32Array(ENTRY_SIZE * this.count).map(() => input.varint());
    this.hasUpdates = this.entries.some(
      (action, at) => at % ENTRY_SIZE === 1 && action >= FIRST_PATCH,
    );
    this.hasQueries = this.entries.some((target, at) => at % ENTRY_SIZE === 0 && target & 1);
  }

  /** Whether the entries say which call made them. All of a log's entries do, or none. */
  get countsCalls(): boolean {
    return this.callOf(0) > 0;
  }

  get idCount(): number {
    return this.ids.length;
  }

  /** Some of the distinct ids, which ascend. */
  idsBetween(from: number, to: number): Uint8Array[] {
    return Array.from(this.ids.subarray(from, to), (start) =>
      new ByteReader(this.bytes, start).sized(),
    );
  }

  /** The index of an entry's id among the distinct ids, or -1 if it has a query instead. */
  idOf(entry: number): number {
    const target = this.entries[ENTRY_SIZE * entry];
    return target & 1 ? -1 : target >>> 1;
  }

  queryOf(entry: number): Query {
    return this.text(this.entries[ENTRY_SIZE * entry] >>> 1).query as Query;
  }

  /** DELETE, UNDELETE, REPLACE, or a number that `patchOf` takes. */
  actionOf(entry: number): number {
    return this.entries[ENTRY_SIZE * entry + 1];
  }

  patchOf(action: number): Patch {
    return this.text(action - FIRST_PATCH).set as Patch;
  }

  /** How many documents the buffer held when the edit came. It does not touch later ones. */
  docLimitOf(entry: number): number {
    return this.entries[ENTRY_SIZE * entry + 2];
  }

  callOf(entry: number): number {
    return this.entries[ENTRY_SIZE * entry + 3];
  }

  private text(index: number): Record<string, unknown> {
    return decodeRecord(new ByteReader(this.bytes, this.texts[index]).sized());
  }
}
