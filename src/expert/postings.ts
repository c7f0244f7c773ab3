import { filterTerm, POSITION_GAP, tokenize } from "../analysis/analyze.js";
import type { Analyzer } from "../analysis/analyzer.js";
import { NO_MORE_DOCS } from "../codec/bit-set.js";
import { PostingsCursor, type TermPostings } from "../codec/postings/cursor.js";
import { compareText, encodeText } from "../codec/text.js";
import type { TextField } from "../schema/schema.js";
import type { Leaf, Terms } from "../segment/leaf.js";
import { attachmentsOf, readAttachments } from "../segment/postings.js";
import type { Io } from "../store/io.js";

/**
 * One place where a term stands in a field. A field's later values count on from the one before,
 * after a gap.
 */
export interface Occurrence {
  position: number;
  /** In UTF-16 units. Postings have them if the field keeps `offsets`, and term vectors always. */
  start?: number;
  end?: number;
  /** If the field keeps `payloads`, and the token had one. */
  payload?: Uint8Array;
}

/** One live document that has a term. */
export interface Posting {
  doc: number;
  /** How often it has the term. For a keyword it is 1. */
  freq: number;
  /** If they were asked for, and the field is text. */
  occurrences?: Occurrence[];
}

/** One term of one document's field. */
export interface TermVectorEntry {
  term: string;
  occurrences: Occurrence[];
}

/**
 * The postings of live documents from `from` on, with occurrences if the term's positions are
 * loaded.
 */
export function* postingsOf(
  term: TermPostings,
  { deleted }: Leaf,
  kept: Pick<TextField, "offsets" | "payloads">,
  from: number,
): Generator<Posting> {
  const cursor = new PostingsCursor().reset(term);
  const attachments = attachmentsOf(term);
  // Attachments can only be read in order.
  for (
    let doc = cursor.advance(attachments ? 0 : from);
    doc !== NO_MORE_DOCS;
    doc = cursor.advance(doc + 1)
  ) {
    const entry = attachments?.sized();
    if (doc < from || deleted?.has(doc)) continue;
    if (!term.positions) {
      yield { doc, freq: cursor.freq() };
      continue;
    }
    const freq = cursor.readPositions();
    const attached = entry && readAttachments(entry, kept, freq, term.source);
    const occurrences = Array.from({ length: freq }, (_, i) => ({
      position: cursor.positions[i],
      ...attached?.[i],
    }));
    yield { doc, freq, occurrences };
  }
}

/** Analyzes a field's values again, and places their tokens as indexing did. */
export function termVectorOf(
  values: readonly string[],
  field: TextField,
  analyzer: Analyzer,
): TermVectorEntry[] {
  const terms = new Map<string, Occurrence[]>();
  let firstPosition = 0;
  let offset = 0;
  for (const text of values) {
    const tokens = tokenize(analyzer, text);
    for (const { term: word, position, start, end, payload } of tokens) {
      const term = filterTerm(analyzer, word);
      if (term === undefined) continue;
      const kept = field.payloads && payload?.length ? { payload } : undefined;
      const occurrence = {
        position: firstPosition + position,
        start: offset + start,
        end: offset + end,
        ...kept,
      };
      if (!terms.get(term)?.push(occurrence)) terms.set(term, [occurrence]);
    }
    firstPosition += (tokens.at(-1)?.position ?? -1) + 1 + POSITION_GAP;
    offset += text.length + 1;
  }
  return [...terms]
    .sort(([a], [b]) => compareText(a, b))
    .map(([term, occurrences]) => ({ term, occurrences }));
}

/**
 * Keeps the occurrences that are really indexed. `maxTokensPerField` may have cut the text, or the
 * field may have joined the schema after the document was put. The indexed part is always a prefix
 * of the text, so if its last terms are indexed, all are.
 */
export async function indexedPart(
  entries: TermVectorEntry[],
  terms: Terms | undefined,
  doc: number,
  io: Io,
): Promise<TermVectorEntry[]> {
  const cut = async ({ term, occurrences }: TermVectorEntry) => {
    const found = await terms?.lookup(encodeText(term), false, io);
    const cursor = found && new PostingsCursor().reset(found);
    return {
      term,
      occurrences: occurrences.slice(0, cursor?.advance(doc) === doc ? cursor.freq() : 0),
    };
  };
  const endOf = ({ occurrences }: TermVectorEntry) => occurrences[occurrences.length - 1].position;
  const end = entries.reduce((last, entry) => Math.max(last, endOf(entry)), 0);
  const isWhole = async (entry: TermVectorEntry) =>
    (await cut(entry)).occurrences.length === entry.occurrences.length;
  if (
    (await Promise.all(entries.filter((entry) => endOf(entry) === end).map(isWhole))).every(Boolean)
  )
    return entries;
  return (await Promise.all(entries.map(cut))).filter(({ occurrences }) => occurrences.length > 0);
}
