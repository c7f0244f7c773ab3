import { expect, test } from "vitest";
import { BitSet, NO_MORE_DOCS } from "../../src/codec/bit-set.js";
import { ByteWriter } from "../../src/codec/bytes.js";
import { PostingsCursor } from "../../src/codec/postings/cursor.js";
import { PostingsBuffer, PostingsWriter } from "../../src/codec/postings/writer.js";
import { IN_MEMORY } from "../../src/codec/source.js";
import { seeded } from "../support/random.js";

const similarity = { score: (freq, norm) => freq / (freq + norm) };

/** Dense and sparse stretches take turns, so that bitset blocks and packed blocks lie side by side. */
function randomTerm(random, docFreq) {
  let doc = -1;
  let spread = 1;
  const entries = random.times(docFreq, (i) => {
    if (i % 150 === 0) spread = random.pick([1, 3, 12, 400]);
    doc += random.int(1, spread);
    let position = -1;
    const freq = random.chance(0.01) ? random.int(60, 300) : random.int(1, 3);
    return { doc, positions: random.times(freq, () => (position += random.int(1, 40))) };
  });
  const norms = Uint8Array.from(random.times(doc + 1, () => random.int(1, 255)));
  const buffer = Object.assign(new PostingsBuffer(), {
    count: docFreq,
    docs: Int32Array.from(entries, (entry) => entry.doc),
    freqs: Int32Array.from(entries, (entry) => entry.positions.length),
    positions: Int32Array.from(entries.flatMap((entry) => entry.positions)),
  });
  const [postings, positions] = [new ByteWriter(), new ByteWriter()];
  const writer = new PostingsWriter(true, true, norms);
  writer.begin(buffer);
  writer.write(buffer, postings, positions);
  const term = {
    docFreq,
    totalFreq: buffer.positions.length,
    singleDoc: doc,
    hasFreqs: true,
    source: IN_MEMORY,
  };
  const bytes = {
    postings: postings.view,
    postingsStart: 0,
    positions: positions.view,
    positionsStart: 0,
  };
  return { entries, norms, open: () => new PostingsCursor().reset({ ...term, ...bytes }) };
}

const SIZES = [1, 2, 127, 128, 129, 256, 257, 3000];

test.each(SIZES)("a cursor over %i documents lands on the right one after any jump", (docFreq) => {
  const random = seeded(docFreq);
  const { entries, open } = randomTerm(random, docFreq);
  for (const stride of [1, 5, 300, 20_000]) {
    const cursor = open();
    while (cursor.doc !== NO_MORE_DOCS) {
      const target = cursor.doc + random.int(1, stride);
      const expected = entries.find((entry) => entry.doc >= target);
      expect(cursor.advance(target)).toBe(expected?.doc ?? NO_MORE_DOCS);
      if (!expected || random.chance(0.5)) continue;
      const freq = cursor.readPositions();
      expect([cursor.freq(), ...cursor.positions.subarray(0, freq)]).toEqual([
        freq,
        ...expected.positions,
      ]);
    }
  }
});

test.each(SIZES)("all %i documents reach a bitset", (docFreq) => {
  const { entries, norms, open } = randomTerm(seeded(docFreq), docFreq);
  const bits = new BitSet(norms.length);
  open().addTo(bits.words);
  expect([...bits]).toEqual(entries.map((entry) => entry.doc));
});

test("a block's bound is never below a score in it, and is the best of them when frequencies are ordinary", () => {
  const { entries, norms, open } = randomTerm(seeded(8), 5000);
  const cursor = open();
  const best = (some) =>
    Math.max(...some.map(({ doc, positions }) => similarity.score(positions.length, norms[doc])));
  expect(cursor.bound(-1, similarity)).toBeGreaterThanOrEqual(best(entries));
  for (let block = 0; block < cursor.blockCount; block++) {
    const own = entries.slice(128 * block, 128 * block + 128);
    if (own.every((entry) => entry.positions.length < 63))
      expect(cursor.bound(block, similarity)).toBe(best(own));
    else expect(cursor.bound(block, similarity)).toBeGreaterThanOrEqual(best(own));
  }
});
