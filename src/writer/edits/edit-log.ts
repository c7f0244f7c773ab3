// A writer's deletes, undeletes and updates between two flushes, in order. When flushed they lie in a file that no
// commit ever holds, and that only its writer reads:
//
//   ids      varint count, then each id sized, ascending
//   texts    varint count, then each sized: the stored record (schema/record.ts) of a query or of a patch
//   entries  varint count, then for each: varint target, varint action, varint documents put before it
//            target  2 × an id's place, or 2 × a text's place + 1
//            action  0 delete, 1 undelete, or 2 + the place of the patch among the texts

import { ByteReader, ByteWriter } from "../../codec/bytes.js";
import { decodeRecord, encodeRecord } from "../../schema/record.js";
import type { Query } from "../../search/query/query.js";
import { IntList } from "../buffer/int-list.js";
import { TermTable } from "../buffer/term-table.js";
import type { Patch } from "./patch.js";

export const DELETE = 0;
export const UNDELETE = 1;
const FIRST_PATCH = 2;

/** The documents that an edit is for. */
export type Target = { readonly ids: readonly string[] } | { readonly query: Query };
export type Action = typeof DELETE | typeof UNDELETE | Patch;

/** An edit that has passed every check, and no longer depends on the caller's objects. */
export interface Edit {
  readonly target: readonly string[] | Uint8Array;
  readonly action: number | Uint8Array;
}

const encoder = new TextEncoder();

function toText(name: string, value: unknown): Uint8Array {
  const record = encodeRecord({ [name]: value }, `(${name})`);
  return typeof record === "string" ? encoder.encode(record) : record;
}

export function freezeEdit(target: Target, action: Action): Edit {
  return {
    target: "ids" in target ? target.ids : toText("query", target.query),
    action: typeof action === "number" ? action : toText("set", action),
  };
}

/** Takes edits as they come. There is no object for any of them. */
export class EditBuffer {
  count = 0;
  private readonly ids = new TermTable();
  private readonly texts = new TermTable();
  private readonly entries = new IntList();

  get byteLength(): number {
    return this.ids.byteLength + this.texts.byteLength + this.entries.byteLength;
  }

  add({ target, action }: Edit, docLimit: number): void {
    const { ids, texts, entries } = this;
    const intern = (text: Uint8Array) => texts.intern(text, 0, text.length);
    const code = typeof action === "number" ? action : FIRST_PATCH + intern(action);
    for (const one of target instanceof Uint8Array ? [target] : target) {
      entries.push(typeof one === "string" ? 2 * ids.internText(one) : 2 * intern(one) + 1);
      entries.push(code);
      entries.push(docLimit);
      this.count++;
    }
  }

  encode(): Uint8Array {
    const { ids, texts, entries } = this;
    const out = new ByteWriter();
    const write = ({ pool, starts }: TermTable, item: number) =>
      out.sized(pool.bytes.subarray(starts[item], starts[item + 1]));
    const places = new Int32Array(ids.count);
    out.varint(ids.count);
    for (const [place, id] of ids.sorted().entries()) {
      places[id] = place;
      write(ids, id);
    }
    out.varint(texts.count);
    for (let text = 0; text < texts.count; text++) write(texts, text);
    out.varint(this.count);
    for (let at = 0; at < entries.length; at += 3) {
      const target = entries.get(at);
      out.varint(target & 1 ? target : 2 * places[target >>> 1]);
      out.varint(entries.get(at + 1));
      out.varint(entries.get(at + 2));
    }
    return out.written();
  }
}

/** The edits of one flush, read back. Each is known by its place, its `entry`. */
export class EditLog {
  readonly count: number;
  readonly hasUpdates: boolean;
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
    this.entries = new Int32Array(3 * this.count).map(() => input.varint());
    this.hasUpdates = this.entries.some((action, at) => at % 3 === 1 && action >= FIRST_PATCH);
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

  /** The place of an entry's id among the distinct ids, or -1 if it has a query instead. */
  idOf(entry: number): number {
    const target = this.entries[3 * entry];
    return target & 1 ? -1 : target >>> 1;
  }

  queryOf(entry: number): Query {
    return this.text(this.entries[3 * entry] >>> 1).query as Query;
  }

  /** DELETE, UNDELETE, or a number that `patchOf` takes. */
  actionOf(entry: number): number {
    return this.entries[3 * entry + 1];
  }

  patchOf(action: number): Patch {
    return this.text(action - FIRST_PATCH).set as Patch;
  }

  /** How many documents the buffer held when the edit came. It does not touch later ones. */
  docLimitOf(entry: number): number {
    return this.entries[3 * entry + 2];
  }

  private text(place: number): Record<string, unknown> {
    return decodeRecord(new ByteReader(this.bytes, this.texts[place]).sized());
  }
}
