import { expect, test } from "vitest";
import { NO_MORE_DOCS } from "../../src/codec/bit-set.js";
import { ByteWriter } from "../../src/codec/bytes.js";
import { matchByKernel } from "../../src/codec/postings/phrase-kernel.js";
import { PostingsBuffer, PostingsWriter } from "../../src/codec/postings/writer.js";
import { IN_MEMORY } from "../../src/codec/source.js";
import { PhraseScorer } from "../../src/search/scorers/phrase.js";
import { TermScorer } from "../../src/search/scorers/term.js";
import { seeded } from "../support/random.js";

/** By document, the positions of a term. Dense and sparse stretches take turns. */
function randomTerm(random, maxDoc, spreads, most = 4) {
  const docs = new Map();
  for (let doc = random.int(0, 9), spread = 1; doc < maxDoc; doc += random.int(1, spread)) {
    if (docs.size % 200 === 0) spread = random.pick(spreads);
    let position = random.int(0, 3);
    const freq = random.chance(0.002) ? 300 : random.int(1, most);
    docs.set(
      doc,
      random.times(freq, () => (position += random.int(0, 4))),
    );
  }
  return docs;
}

function encode(docs) {
  const buffer = Object.assign(new PostingsBuffer(), {
    count: docs.size,
    docs: Int32Array.from(docs.keys()),
    freqs: Int32Array.from(docs.values(), (positions) => positions.length),
    positions: Int32Array.from([...docs.values()].flat()),
  });
  const [postings, positions] = [new ByteWriter(), new ByteWriter()];
  // As in a page, other terms come first.
  for (const out of [postings, positions]) out.raw(Uint8Array.of(9, 9, 9));
  const writer = new PostingsWriter(true, true, undefined);
  writer.begin(buffer);
  writer.write(buffer, postings, positions);
  return {
    docFreq: docs.size,
    totalFreq: buffer.positions.length,
    hasFreqs: true,
    source: IN_MEMORY,
    postings: postings.view,
    postingsStart: 3,
    positions: positions.view,
    positionsStart: 3,
    attachmentsStart: positions.length,
  };
}

/** Each match as `doc:freq`. The terms come with the rarest first. */
function naively([lead, ...others], offsets) {
  return [...lead].flatMap(([doc, positions]) => {
    const { length } = positions.filter((at) =>
      others.every((other, t) => other.get(doc)?.includes(at - offsets[0] + offsets[t + 1])),
    );
    return length > 0 ? `${doc}:${length}` : [];
  });
}

const rarestFirst = (terms) => terms.sort((a, b) => a.size - b.size);

function byKernel(terms, offsets, step = NO_MORE_DOCS, maxDoc = 1) {
  const [postings, matches] = [terms.map(encode), []];
  for (let from = 0; from < maxDoc; from += step) {
    const range = [from, from + step];
    const end = matchByKernel(postings, offsets, range, (doc, n) => matches.push(`${doc}:${n}`));
    expect(end).toBe(from + step);
  }
  return matches;
}

test.each([1, 2, 3, 4, 5, 6])("the kernel finds what a plain search does (seed %i)", (seed) => {
  const random = seeded(seed);
  const terms = rarestFirst(
    random.times(2 + (seed % 3), () => randomTerm(random, 12_000, [1, 1, 1, 2, 3, 20])),
  );
  const offsets = terms.map((_, t) => (t + seed) % (terms.length + 1));
  const expected = naively(terms, offsets);
  expect(expected.length).toBeGreaterThan(0);
  expect(byKernel(terms, offsets)).toEqual(expected);
  expect(byKernel(terms, offsets, 777, 12_000)).toEqual(expected);
});

test("lists that do not fit the kernel's memory are matched a part at a time", () => {
  const random = seeded(1);
  const terms = [randomTerm(random, 20_000, [3]), randomTerm(random, 20_000, [1], 110)];
  expect(encode(terms[1]).attachmentsStart).toBeGreaterThan(384 * 1024);
  expect(byKernel(terms, [0, 1])).toEqual(naively(terms, [0, 1]));
});

test.each([2, 3])("the scorer goes on where the kernel gives up, with %i terms", (count) => {
  const random = seeded(count);
  const terms = rarestFirst(random.times(count, () => randomTerm(random, 30_000, [1, 2, 3])));
  const long = Array.from({ length: 5000 }, (_, position) => position);
  const doc = [...terms[0].keys()][9000];
  terms[0].set(doc, long);
  const offsets = terms.map((_, t) => t);
  const stopped = matchByKernel(terms.map(encode), offsets, [0, NO_MORE_DOCS], () => {});
  expect(stopped).toBeGreaterThan(0);
  expect(stopped).toBeLessThanOrEqual(doc);

  const similarity = { score: (freq) => freq };
  const scorer = new PhraseScorer(
    terms.map((term, offset) => ({ scorer: new TermScorer(encode(term), similarity), offset })),
  );
  const matches = [];
  const collect = (found, freq) => matches.push(`${found}:${freq}`);
  scorer.collect({ threshold: Number.NEGATIVE_INFINITY, collect }, 0, NO_MORE_DOCS);
  expect(matches).toEqual(naively(terms, offsets));
});

test("whatever the bytes are, the kernel ends, and gives only ascending documents of the range", () => {
  const random = seeded(1);
  const postings = rarestFirst(random.times(2, () => randomTerm(random, 2000, [1, 9]))).map(encode);
  for (let round = 0; round < 2000; round++) {
    const view = random.pick(postings)[random.chance(0.8) ? "postings" : "positions"];
    const at = random.int(0, view.byteLength >> 1);
    const sound = view.getUint8(at);
    view.setUint8(at, random.int(0, 255));
    const docs = [-1];
    matchByKernel(postings, [0, 1], [0, 2000], (doc) => docs.push(doc));
    expect(docs.every((doc, i) => doc < 2000 && !(doc <= docs[i - 1]))).toBe(true);
    view.setUint8(at, sound);
  }
});
