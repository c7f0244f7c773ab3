// Makes small indexes take the paths of an archive.
import { thresholds } from "../../src/codec/thresholds.js";

const USUAL = { ...thresholds };

/** Two levels everywhere, runs of one block, and a reader for whom rounds and requests are free. */
export const LARGE = {
  largeSegmentDocs: 30,
  runBlocks: 1,
  indexGroupBytes: 40,
  mapPageBlocks: 3,
  warmBytes: 0,
  smallWarmBytes: 0,
  roundBytes: 0,
  requestBytes: 0,
};

/** Sets the thresholds to the usual ones, with these changes. */
export function setThresholds(changes = {}) {
  Object.assign(thresholds, USUAL, changes);
}

export async function withThresholds(changes, work) {
  const before = { ...thresholds };
  setThresholds(changes);
  try {
    return await work();
  } finally {
    Object.assign(thresholds, before);
  }
}
