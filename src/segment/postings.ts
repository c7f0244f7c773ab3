// Reads what codec/postings/attachments.ts describes.

import { ByteReader } from "../codec/bytes.js";
import type { TermPostings } from "../codec/postings/cursor.js";
import { type ByteOrigin, blame } from "../codec/source.js";

/** What a field keeps for one occurrence of a term, besides its position. */
export interface Attachment {
  start?: number;
  end?: number;
  payload?: Uint8Array;
}

/**
 * A term's attachments, if it has any and they are loaded: one sized entry for each of its
 * documents.
 */
export function attachmentsOf(term: TermPostings): ByteReader | undefined {
  const { positions, attachmentsStart, attachmentsLength } = term;
  if (!positions || attachmentsLength === 0) return undefined;
  const input = new ByteReader(
    new Uint8Array(positions.buffer, positions.byteOffset + attachmentsStart, attachmentsLength),
  );
  try {
    for (let i = 0; i < term.docFreq; i++) input.skip(input.varint());
    if (input.remaining > 0)
      throw new RangeError("a term has offsets or payloads that belong to no document");
  } catch (error) {
    throw blame(term.source, error);
  }
  input.position = 0;
  return input;
}

/** Decodes the entry of a document in which the term occurs `freq` times. */
export function readAttachments(
  entry: Uint8Array,
  kept: { offsets?: boolean; payloads?: boolean },
  freq: number,
  source: ByteOrigin,
): Attachment[] {
  try {
    return decode(entry, kept, freq);
  } catch (error) {
    throw blame(source, error);
  }
}

function decode(
  entry: Uint8Array,
  kept: { offsets?: boolean; payloads?: boolean },
  freq: number,
): Attachment[] {
  const input = new ByteReader(entry);
  const attachments: Attachment[] = [];
  while (input.remaining > 0 && attachments.length < freq) {
    const attachment: Attachment = {};
    if (kept.offsets) {
      attachment.start = input.varint();
      attachment.end = attachment.start + input.varint();
    }
    const payload = kept.payloads ? input.sized() : undefined;
    if (payload?.length) attachment.payload = payload.slice();
    attachments.push(attachment);
  }
  if (input.remaining > 0 || attachments.length < freq) {
    throw new RangeError(`a term's offsets and payloads are not those of ${freq} occurrences`);
  }
  return attachments;
}
