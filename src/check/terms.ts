import { compareKeys } from "../codec/bytes.js";
import { Chunk, IndexOptions, type TermBlockCursor } from "../codec/terms/block.js";
import { decodeText } from "../codec/text.js";
import type { Field } from "../schema/schema.js";
import type { SegmentFile } from "../segment/segment-file.js";
import type { ScannedPage, SegmentTerms } from "../segment/terms.js";
import type { KeyGroups, PageAddress } from "../segment/terms-index.js";
import type { Io } from "../store/io.js";
import { messageOf, quote } from "../util/errors.js";
import { crc32, yieldToEventLoop } from "../util/platform.js";
import { indexOptionsOf } from "../writer/buffer/text-buffer.js";
import { PostingsCheck } from "./postings.js";

const BLOCKS_BETWEEN_YIELDS = 64;

/**
 * For each document, the sum of the hashes of its distinct values. Two structures that hold the
 * same values have the same fingerprints.
 */
export type Fingerprints = Int32Array;

export const hashOf = (value: Uint8Array): number => crc32(value, 1) | 0;

/**
 * Checks that the terms of the pages or of the lexicon ascend, and that their index leads to each.
 * Returns a digest of the terms and their docFreqs.
 */
async function walk(
  terms: SegmentTerms,
  groups: KeyGroups,
  decode: (address: PageAddress, bytes: Uint8Array) => ScannedPage,
  visit: (term: TermBlockCursor, hash: number, page: ScannedPage) => void,
  io: Io,
): Promise<number> {
  let previous: Uint8Array | undefined;
  let digest = 0;
  let groupNumber = 0;
  for await (const group of groups.from(0, io)) {
    for await (const { block, bytes } of terms.scanGroup(group, io)) {
      const page = decode({ group, page: block }, bytes);
      const { cursor } = page;
      while (cursor.next()) {
        const term = cursor.term.slice(0, cursor.termLength);
        const hash = hashOf(term);
        try {
          if (previous && compareKeys(previous, term) >= 0)
            throw new RangeError("it is out of order");
          const underOwnKey = !page.runs || compareKeys(group.keyOf(block), term) === 0;
          if (groups.find(term) !== groupNumber || group.find(term) !== block || !underOwnKey)
            throw new RangeError("the term index does not lead to it");
          visit(cursor, hash, page);
        } catch (error) {
          if (!(error instanceof RangeError)) throw error;
          const problem = `term ${quote(decodeText(term))}: ${messageOf(error)}`;
          throw new RangeError(problem, { cause: error });
        }
        digest = (Math.imul(digest, 0x9e3779b1) + (hash ^ cursor.docFreq)) | 0;
        previous = term;
      }
      if ((block + 1) % BLOCKS_BETWEEN_YIELDS === 0) await yieldToEventLoop();
    }
    groupNumber++;
  }
  return digest;
}

/**
 * Checks a text or keyword field's terms, postings, norms and statistics. Returns the fingerprints
 * of a keyword field's values.
 */
export async function checkTerms(
  part: SegmentFile,
  name: string,
  field: Field,
  io: Io,
): Promise<Fingerprints> {
  const text = field.type === "text" ? field : undefined;
  const fingerprints = new Int32Array(text ? 0 : part.maxDoc);
  const terms = part.terms(name);
  if (!terms) return fingerprints;
  const norms = await terms.norms(io);
  const keepsNorms = text !== undefined && text.norms !== false;
  if (
    terms.indexOptions !== (text ? indexOptionsOf(text) : IndexOptions.docs) ||
    keepsNorms !== (norms !== undefined) ||
    (terms.index.postingsHaveNorms && !keepsNorms)
  ) {
    throw new RangeError(`its terms are not those of this ${field.type} field`);
  }
  const postings = new PostingsCheck(part.maxDoc, text && { field: text, norms });
  const found = { termCount: 0, docCount: 0, sumDocFreq: 0, sumTotalFreq: 0 };
  const visit = (term: TermBlockCursor, hash: number, page: ScannedPage) => {
    const note = (doc: number) => {
      fingerprints[doc] += hash;
    };
    postings.term(page, terms.index.postingsHaveNorms, text ? undefined : note);
    found.termCount++;
    found.sumDocFreq += term.docFreq;
    found.sumTotalFreq += term.totalFreq;
  };
  const digest = await walk(terms, terms.pages, (...page) => terms.decodePage(...page), visit, io);
  postings.norms();
  found.docCount = postings.withField.count();
  for (const key of Object.keys(found) as (keyof typeof found)[]) {
    if (terms.stats[key] !== found[key])
      throw new RangeError(`its ${key} is ${found[key]}, not ${terms.stats[key]}`);
  }
  const { lexicon } = terms;
  const lexiconBlock = (address: PageAddress, bytes: Uint8Array) => ({
    ...address,
    cursor: terms.lexiconCursor(new Chunk(bytes)),
  });
  if (lexicon.count > 0 && (await walk(terms, lexicon, lexiconBlock, () => {}, io)) !== digest)
    throw new RangeError("its lexicon differs from its terms");
  return fingerprints;
}
