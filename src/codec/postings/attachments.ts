// What a text field with `offsets` or `payloads` keeps for each occurrence of a term, in this
// order:
//
//   with offsets    varint start, varint end - start, in UTF-16 units. A field's later values count
//                   on from the end of the one before, plus 1
//   with payloads   the sized payload

import type { ByteWriter } from "../bytes.js";

const NO_PAYLOAD = new Uint8Array();

export function writeAttachment(
  out: ByteWriter,
  kept: { offsets?: boolean; payloads?: boolean },
  token: { start: number; end: number; payload?: Uint8Array },
  valueOffset: number,
): void {
  if (kept.offsets) {
    out.varint(valueOffset + token.start);
    out.varint(token.end - token.start);
  }
  if (kept.payloads) out.sized(token.payload ?? NO_PAYLOAD);
}
