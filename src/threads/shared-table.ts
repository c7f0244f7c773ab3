// The builders of one load pass a table of symbols on to those that follow. That saves each from
// learning its own, and lets a merge copy their documents without compressing them again.

import type { ProvenTable } from "../codec/documents/blocks.js";
import { SymbolEncoder } from "../codec/documents/encoder.js";
import { SymbolTable } from "../codec/documents/symbols.js";
import { SLACK } from "../store/frames.js";

/** A `ProvenTable` as plain data. */
export interface SharedTable {
  readonly bytes: Uint8Array;
  readonly share: number;
  /** How many tables it has replaced, plus 1. Of two with the same number, the first one stays. */
  readonly generation: number;
}

export function newerTable(
  current: SharedTable | undefined,
  offered: SharedTable | undefined,
): SharedTable | undefined {
  return (offered?.generation ?? 0) > (current?.generation ?? 0) ? offered : current;
}

export function packTable({ encoder, share }: ProvenTable, replaced?: SharedTable): SharedTable {
  return { bytes: encoder.table.encode(), share, generation: (replaced?.generation ?? 0) + 1 };
}

export function unpackTable({ bytes, share }: SharedTable): ProvenTable {
  const padded = new Uint8Array(bytes.length + SLACK);
  padded.set(bytes);
  return { encoder: new SymbolEncoder(SymbolTable.decode(padded)), share };
}
