import { BitSet } from "../../codec/bit-set.js";
import { compareBytes } from "../../codec/bytes.js";
import { appendPostings } from "../../codec/postings/append.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { PostingsBuffer } from "../../codec/postings/writer.js";
import { IndexOptions, type TermBlockCursor } from "../../codec/terms/block.js";
import type { Terms } from "../../segment/leaf.js";
import { attachmentsOf } from "../../segment/postings.js";
import { termsSection } from "../../segment/sections.js";
import { DROPPED, type MergeJob } from "./job.js";
import { PostingsSorter } from "./postings-sorter.js";

/** One leaf's terms, in order. */
interface TermSource {
  readonly pages: AsyncIterator<TermBlockCursor>;
  readonly newDocs: Int32Array;
  /** If the leaf keeps all its documents in their order: what is added to each number. */
  readonly shift: number | undefined;
  term: TermBlockCursor | undefined;
}

async function nextPage(source: TermSource): Promise<void> {
  do source.term = (await source.pages.next()).value;
  while (source.term && !source.term.next());
}

/** Returns `undefined` for a field without norms. */
async function mergeNorms(
  job: MergeJob,
  fields: readonly (Terms | undefined)[],
): Promise<Uint8Array | undefined> {
  const all = await Promise.all(fields.map((terms) => terms?.norms(job.io)));
  if (all.every((norms) => norms === undefined)) return undefined;
  const merged = new Uint8Array(job.maxDoc);
  for (const [leaf, norms] of all.entries()) {
    const docs = job.newDocs[leaf];
    for (let doc = 0; norms && doc < docs.length; doc++)
      if (docs[doc] !== DROPPED) merged[docs[doc]] = norms[doc];
  }
  return merged;
}

/** Appends a term's postings under their new numbers, without the documents that are dropped. */
function appendKept(
  into: PostingsBuffer,
  cursor: PostingsCursor,
  { term, newDocs, shift }: TermSource,
): void {
  let { count, positionCount } = into;
  const first = count;
  const attachments = attachmentsOf(term as TermBlockCursor);
  const onlyShifted = shift !== undefined && !attachments;
  appendPostings(into, term as TermBlockCursor, cursor, onlyShifted ? shift : 0);
  if (onlyShifted) return;
  const { docs, freqs, positions } = into;
  for (let i = first, from = positionCount; i < into.count; i++) {
    const freq = term?.positions ? freqs[i] : 0;
    const attachment = attachments?.sized();
    if (newDocs[docs[i]] !== DROPPED) {
      if (attachment) into.attachments.sized(attachment);
      for (let k = 0; k < freq; k++) positions[positionCount++] = positions[from + k];
      freqs[count] = freqs[i];
      docs[count++] = newDocs[docs[i]];
    }
    from += freq;
  }
  into.count = count;
  into.positionCount = positionCount;
}

/** Puts the sources that stand on the lowest term into `lowest`, and returns their number. */
function findLowest(sources: readonly TermSource[], lowest: TermSource[]): number {
  let count = 0;
  for (const source of sources) {
    const { term } = source;
    const best = count > 0 && lowest[0].term;
    if (!term) continue;
    const order = best
      ? compareBytes(term.term, 0, term.termLength, best.term, 0, best.termLength)
      : 0;
    if (order < 0) count = 0;
    if (order <= 0) lowest[count++] = source;
  }
  return count;
}

/**
 * Merges a field's terms one at a time, so that memory holds no more than a run of pages from each
 * leaf, and the postings that one leaf has for one term. A merge that sorts holds the whole term's.
 */
export async function mergeTerms(job: MergeJob, field: string): Promise<void> {
  const { out, io } = job;
  const fields = job.leaves.map((leaf) => leaf.terms(field));
  const indexOptions = fields.find((terms) => terms)?.indexOptions;
  if (indexOptions === undefined) return;
  const sources = fields.flatMap((terms, leaf): TermSource[] => {
    if (!terms) return [];
    const newDocs = job.newDocs[leaf];
    return [
      {
        pages: terms.scan(io)[Symbol.asyncIterator](),
        newDocs,
        shift: job.reordered || newDocs.includes(DROPPED) ? undefined : newDocs[0],
        term: undefined,
      },
    ];
  });
  const [norms] = await Promise.all([mergeNorms(job, fields), Promise.all(sources.map(nextPage))]);
  if (norms) await out.addNorms(field, norms);

  const writer = out.termsWriter(indexOptions, norms, job.termsPerPage);
  const postings = new PostingsBuffer();
  const cursor = new PostingsCursor();
  const sorter = job.reordered
    ? new PostingsSorter(job.maxDoc, indexOptions >= IndexOptions.freqs)
    : undefined;
  const withField = new BitSet(job.maxDoc);
  const lowest: TermSource[] = [];
  for (let count = findLowest(sources, lowest); count > 0; count = findLowest(sources, lowest)) {
    postings.clear();
    for (let i = 0; i < count; i++) {
      const first = postings.count;
      appendKept(postings, cursor, lowest[i]);
      if (!norms) for (let at = first; at < postings.count; at++) withField.add(postings.docs[at]);
      if (!sorter) writer.addStart(postings);
    }
    const { term, termLength } = lowest[0].term as TermBlockCursor;
    writer.add(term, 0, termLength, sorter?.sort(postings) ?? postings);
    for (let i = 0; i < count; i++) if (!lowest[i].term?.next()) await nextPage(lowest[i]);
    if (out.file.full) await out.file.drain();
  }
  const docCount = norms
    ? norms.reduce((count, norm) => count + Math.sign(norm), 0)
    : withField.count();
  out.add(termsSection(field), writer.finish(docCount));
}
