// How well the typed words stand together in a document.

import type { Reading } from "./reading.js";

/**
 * What is left of a document's fit if its words are far apart, and if they do not begin the field.
 */
const FAR_APART = 0.25;
const NOT_AT_START = 0.6;

/** A reading in one document. `starts` is empty if its positions are not known. */
export interface Sighting {
  readonly reading: Reading;
  readonly starts: readonly number[];
}

/**
 * From 1, for a word that follows the one before as it was typed, towards 0. `expected` is more
 * than 1 if words were typed between them that the document lacks, such as stop words.
 */
function linkValue(distance: number, expected: number): number {
  if (distance === 0) return 0;
  return distance < 0 ? 1 / (2 - distance) : 1 / (1 + Math.max(0, distance - expected));
}

function link(before: Sighting, after: Sighting, expected: number): number {
  if (before.reading === after.reading) return 1;
  if (before.reading.field !== after.reading.field) return 0;
  const { terms } = before.reading;
  const width = terms[terms.length - 1].position - terms[0].position;
  const ends = before.starts;
  let best = 0;
  let next = 0;
  for (const start of after.starts) {
    while (next < ends.length && ends[next] + width < start) next++;
    // Only the nearest occurrence on each side matters. One at the same position is the same word.
    for (let at = Math.max(0, next - 1); at <= next + 1 && at < ends.length; at++)
      best = Math.max(best, linkValue(start - ends[at] - width, expected));
  }
  return best;
}

/** The factor for a document whose positions were not looked at. No document has a lower one. */
export function leastCloseness(words: number): number {
  return (words > 1 ? FAR_APART : 1) * NOT_AT_START;
}

/** The factor for a document's fit, up to 1. `sightings` has a list for each typed word. */
export function closenessOf(sightings: readonly (readonly Sighting[])[]): number {
  const seen = sightings.flatMap((list, word) => (list.length > 0 ? word : []));
  if (seen.length === 0) return leastCloseness(sightings.length);
  const links = seen.slice(1).map((word, i) => {
    let best = 0;
    for (const before of sightings[seen[i]])
      for (const after of sightings[word])
        best = Math.max(best, link(before, after, word - seen[i]));
    return best;
  });
  const begins = sightings[seen[0]].some(({ starts }) => starts[0] <= seen[0]);
  const start = begins ? 1 : NOT_AT_START;
  if (links.length === 0) return sightings.length > 1 ? FAR_APART * start : start;
  // The weakest link counts for half, so that the exact order stands out in a long text too.
  const mean = links.reduce((sum, value) => sum + value, 0) / links.length;
  return (FAR_APART + ((1 - FAR_APART) * (mean + Math.min(...links))) / 2) * start;
}
