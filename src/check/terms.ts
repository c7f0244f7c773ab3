import { compareKeys } from "../codec/bytes.js";
import { Chunk, IndexOptions, TermBlockCursor } from "../codec/terms/block.js";
import type { KeyIndex } from "../codec/terms/key-index.js";
import { decodeText } from "../codec/text.js";
import type { Field } from "../schema/schema.js";
import { scanBlocks } from "../segment/scan.js";
import { termsSection } from "../segment/sections.js";
import type { SegmentFile } from "../segment/segment-file.js";
import { TermsIndex } from "../segment/terms.js";
import type { Io } from "../store/io.js";
import { messageOf, quote } from "../util/errors.js";
import { crc32, yieldToEventLoop } from "../util/platform.js";
import { detailOf } from "../writer/buffer/text-buffer.js";
import { PostingsCheck } from "./postings.js";

const BLOCKS_A_BREATH = 64;

/** For each document, the sum of the hashes of its distinct values: what two structures with the same values share. */
export type Fingerprints = Int32Array;

export const hashOf = (value: Uint8Array): number => crc32(value, 1) | 0;

/** Checks that terms ascend, and that the sparse index leads to each. Returns a digest of terms and docFreqs. */
async function walk(
  blocks: AsyncIterable<TermBlockCursor>,
  keys: KeyIndex,
  visit: (term: TermBlockCursor, hash: number) => void,
): Promise<number> {
  let previous: Uint8Array | undefined;
  let digest = 0;
  let block = 0;
  for await (const cursor of blocks) {
    while (cursor.next()) {
      const term = cursor.term.slice(0, cursor.termLength);
      const hash = hashOf(term);
      try {
        if (previous && compareKeys(previous, term) >= 0)
          throw new RangeError("it is out of order");
        if (keys.find(term) !== block) throw new RangeError("the term index does not lead to it");
        visit(cursor, hash);
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        throw new RangeError(`term ${quote(decodeText(term))}: ${messageOf(error)}`, {
          cause: error,
        });
      }
      digest = (Math.imul(digest, 0x9e3779b1) + (hash ^ cursor.docFreq)) | 0;
      previous = term;
    }
    if (++block % BLOCKS_A_BREATH === 0) await yieldToEventLoop();
  }
  return digest;
}

async function* lexiconBlocks({ file }: SegmentFile, { count, offsets }: KeyIndex, io: Io) {
  for await (const { bytes } of scanBlocks(file, count, (block) => offsets[2 * block], io)) {
    yield new TermBlockCursor(IndexOptions.lexicon, new Chunk(bytes));
  }
}

/** Checks a text or keyword field's terms, postings, norms and statistics. A keyword field's values are returned. */
export async function checkTerms(
  part: SegmentFile,
  name: string,
  field: Field,
  io: Io,
): Promise<Fingerprints> {
  const fingerprints = new Int32Array(field.type === "text" ? 0 : part.maxDoc);
  const terms = part.terms(name);
  if (!terms) return fingerprints;
  const index = part.entry(termsSection(name), (entry) => new TermsIndex(entry)) as TermsIndex;
  const norms = await terms.norms(io);
  if (
    terms.detail !== (field.type === "text" ? detailOf(field) : IndexOptions.docs) ||
    !norms !== (field.type !== "text")
  ) {
    throw new RangeError(`its terms are not those of this ${field.type} field`);
  }
  const postings = new PostingsCheck(
    part.maxDoc,
    field.type === "text" && norms ? { field, norms } : undefined,
  );
  const found = { termCount: 0, docCount: 0, sumDocFreq: 0, sumTotalFreq: 0 };
  const digest = await walk(terms.scan(io), index.pages, (term, hash) => {
    const note = (doc: number) => {
      fingerprints[doc] += hash;
    };
    postings.term(term, norms ? undefined : note);
    found.termCount++;
    found.sumDocFreq += term.docFreq;
    found.sumTotalFreq += term.totalFreq;
  });
  postings.norms();
  found.docCount = postings.withField.count();
  for (const key of Object.keys(found) as (keyof typeof found)[]) {
    if (terms.stats[key] !== found[key])
      throw new RangeError(`its ${key} is ${found[key]}, not ${terms.stats[key]}`);
  }
  const { lexicon } = index;
  if (
    lexicon.count > 0 &&
    (await walk(lexiconBlocks(part, lexicon, io), lexicon, () => {})) !== digest
  ) {
    throw new RangeError("its lexicon differs from its terms");
  }
  return fingerprints;
}
