// The vectors of docs/format.md.

import assert from "node:assert/strict";
import { sum, times } from "./plain-bytes.js";

const dot = (a, b) => sum(a.map((x, i) => x * b[i]));
const less = (a, b) => a.map((x, i) => x - b[i]);

function readDocs(entry, maxDoc) {
  if (entry.u8() === 1) return entry.bitset(Math.ceil(maxDoc / 32));
  const docs = [];
  for (let doc = 0, present = true; doc < maxDoc; present = !present) {
    const run = entry.varint();
    if (present) docs.push(...times(run, (i) => doc + i));
    doc += run;
  }
  return docs;
}

function rotate(vector, width, metric) {
  let x = times(width, (i) => vector[i] ?? 0);
  for (let round = 0, k = 0; round < 3; round++) {
    const [order, signs] = [times(width, (i) => i), []];
    for (let i = width - 1; i >= 0; i--) {
      const a = Math.imul(++k ^ (k >>> 16), 0x9e3779b1);
      const b = Math.imul(a ^ (a >>> 15), 0x85ebca6b);
      const n = (b ^ (b >>> 13)) >>> 0;
      const other = Math.floor(n / 2) % (i + 1);
      [order[i], order[other], signs[i]] = [order[other], order[i], n % 2 ? -1 : 1];
    }
    x = order.map((from, i) => (x[from] * signs[i]) / 8);
    for (let span = 1; span < 64; span *= 2)
      x = x.map((v, i, y) => (i & span ? y[i - span] - v : v + y[i + span]));
  }
  const length = metric === 0 ? Math.sqrt(dot(x, x)) : 1;
  return x.map((v) => v / length);
}

/** The levels, factor and bias that a rotated vector should have in a cluster. */
function encode(rotated, centroid, mean, metric) {
  const r = less(rotated, centroid);
  const t = 0.996 * Math.sqrt(dot(r, r) / r.length);
  const levels = r.map((x) => [-t, 0, t].filter((bound) => bound < x).length);
  const u = levels.map((level) => level - 1.5);
  const factor = dot(r, r) / dot(u, r);
  return {
    levels,
    factor,
    bias: metric === 1 ? dot(r, mean) : -dot(r, r) / 2 - factor * dot(u, less(centroid, mean)),
  };
}

function levelsOf(code) {
  const word = (i) => code.readUInt16LE(16 * Math.floor(i / 64) + 2 * (i % 8));
  return times(4 * code.length, (i) => (word(i) >> (2 * Math.floor((i % 64) / 8))) & 3);
}

/** The vectors by document, and for each code a function that gives what is stored and what should be. */
export function readVectors(file, name) {
  const entry = file.entry(`vectors:${name}`);
  if (!entry) return undefined;
  const [dimensions, metric, element, section] = [
    entry.varint(),
    entry.u8(),
    entry.u8(),
    file.at(entry.varint()),
  ];
  const docs = readDocs(entry, file.maxDoc);
  assert.equal(section.u32(), docs.length);
  const width = 64 * Math.ceil(dimensions / 64);
  const clusters = entry.varint();
  const [slabSize] = clusters > 0 ? [entry.varint(), entry.f64()] : [docs.length];
  const slabs = times(Math.ceil(docs.length / slabSize), () =>
    times(clusters, () => entry.varint()),
  );
  const [mean, bits] = clusters > 0 ? [times(width, () => entry.f32()), entry.u8()] : [];
  const centroids = times(clusters, () => {
    const [step] = [entry.f32(), entry.f32()];
    return entry
      .values(width, bits)
      .map((level, i) => mean[i] + step * (level - (2 ** bits - 1) / 2));
  });
  const [byDoc, codes] = [new Map(), []];
  for (const counts of slabs) {
    for (const doc of docs.splice(0, slabSize)) {
      const bytes = Uint8Array.from(section.take(dimensions * (element ? 1 : 4)));
      byDoc.set(doc, [...new (element ? Int8Array : Float32Array)(bytes.buffer)]);
    }
    for (const [cluster, n] of counts.entries()) {
      const stored = times(n, () => section.take(width / 4));
      const [factors, biases] = times(2, () => times(n, () => section.f32()));
      for (const [i, doc] of times(n, () => section.u32()).entries()) {
        codes.push(() => [
          { levels: levelsOf(stored[i]), factor: factors[i], bias: biases[i] },
          encode(rotate(byDoc.get(doc), width, metric), centroids[cluster], mean, metric),
        ]);
      }
    }
  }
  return { byDoc, codes, slabs: slabs.length };
}
