import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { compareBytes, grow } from "../../codec/bytes.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import { PostingsBuffer } from "../../codec/postings/writer.js";
import { IndexOptions, type TermBlockCursor } from "../../codec/terms/block.js";
import { TermsWriter } from "../../codec/terms/writer.js";
import type { Terms } from "../../segment/leaf.js";
import type { FileOutput } from "../../store/file-output.js";
import type { Io } from "../../store/io.js";
import { IntList } from "../buffer/int-list.js";
import { TermTable } from "../buffer/term-table.js";

/**
 * The terms that an update gives to documents of one segment. A term that many of them get takes a
 * bit for each.
 */
export class UpdatedTerms {
  private readonly updated: BitSet;
  private readonly terms = new TermTable();
  /**
   * A linked list of documents for each term. An entry is a document and a link to the previous
   * entry of the same term. A link is the offset where that entry ends, or 0 for none.
   */
  private readonly linkedDocs = new IntList();
  private links = new Int32Array(16);
  private counts = new Int32Array(16);
  /**
   * Once the list of a term would take more memory than a bit set, its further documents go here.
   */
  private readonly sets = new Map<number, BitSet>();

  constructor(private readonly maxDoc: number) {
    this.updated = new BitSet(maxDoc);
  }

  /** Replaces the terms of a document, which must not have been given before. */
  set(doc: number, keywords: readonly string[]): void {
    this.updated.add(doc);
    for (const keyword of keywords.length > 1 ? new Set(keywords) : keywords) {
      const term = this.terms.internText(keyword);
      if (term === this.links.length)
        [this.links, this.counts] = [grow(this.links, 0), grow(this.counts, 0)];
      if (8 * this.counts[term]++ > this.updated.byteLength + 256) {
        const docs = this.sets.get(term) ?? new BitSet(this.maxDoc);
        docs.add(doc);
        this.sets.set(term, docs);
      } else {
        this.linkedDocs.push(doc);
        this.linkedDocs.push(this.links[term]);
        this.links[term] = this.linkedDocs.length;
      }
    }
  }

  /**
   * Writes the field's terms as they are after the update, and returns their entry for the hot
   * area.
   */
  async write(
    before: Terms | undefined,
    { file, docCount, termsPerPage }: { file: FileOutput; docCount: number; termsPerPage: number },
    io: Io,
  ): Promise<Uint8Array> {
    const writer = new TermsWriter(file, IndexOptions.docs, undefined, termsPerPage);
    const postings = new PostingsBuffer();
    const cursor = new PostingsCursor();
    const { pool, starts } = this.terms;
    const order = this.terms.sorted();
    let next = 0;
    const compareNext = (old: TermBlockCursor) =>
      next === order.length
        ? 1
        : compareBytes(
            pool.bytes,
            starts[order[next]],
            starts[order[next] + 1],
            old.term,
            0,
            old.termLength,
          );
    const add = (term: number | undefined, old: TermBlockCursor | undefined) => {
      postings.clear();
      const most = Math.min(
        this.maxDoc,
        (old?.docFreq ?? 0) + (term === undefined ? 0 : this.counts[term]),
      );
      if (most > postings.docs.length) postings.docs = new Int32Array(most);
      if (old) this.appendKept(postings, cursor.reset(old));
      if (term !== undefined) this.appendNew(postings, term);
      if (old) writer.add(old.term, 0, old.termLength, postings);
      else if (term !== undefined) writer.add(pool.bytes, starts[term], starts[term + 1], postings);
      return file.full ? file.drain() : undefined;
    };
    for await (const page of before?.scan(io) ?? []) {
      while (page.next()) {
        while (compareNext(page) < 0) await add(order[next++], undefined);
        await add(compareNext(page) === 0 ? order[next++] : undefined, page);
      }
    }
    while (next < order.length) await add(order[next++], undefined);
    return writer.finish(docCount);
  }

  private appendKept(postings: PostingsBuffer, cursor: PostingsCursor): void {
    for (let doc = cursor.advance(0); doc !== NO_MORE_DOCS; doc = cursor.advance(doc + 1)) {
      if (!this.updated.has(doc)) postings.docs[postings.count++] = doc;
    }
  }

  private appendNew(postings: PostingsBuffer, term: number): void {
    const { linkedDocs } = this;
    for (let link = this.links[term]; link > 0; link = linkedDocs.get(link - 1)) {
      postings.docs[postings.count++] = linkedDocs.get(link - 2);
    }
    for (const doc of this.sets.get(term) ?? []) postings.docs[postings.count++] = doc;
    postings.docs.subarray(0, postings.count).sort();
  }
}
