import { encodeText } from "../codec/text.js";
import { crc32 } from "../util/platform.js";

/** Some of a commit's segments, which are searched together. */
export interface Share {
  /** Which of the pool's slots it belongs to. A slot stands for the same worker in every search. */
  readonly slot: number;
  /** The numbers of its segments, in ascending order. */
  readonly leaves: readonly number[];
}

/** A share may be this much larger than the average, so that segments can stay where they are. */
const SLACK = 1.1;

/** CRC-32 is linear, so without this mixing all segments would rank the slots much alike. */
function affinity(segment: number, slot: number): number {
  let hash = Math.imul(segment ^ slot, 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/**
 * Deals the segments out, by rendezvous hashing with a bounded load: from the largest down, each
 * goes to the slot that it ranks highest among those with room. That depends only on names and
 * sizes, so all coordinators agree, and a new commit moves few segments away from their caches.
 */
export function sharesOf(
  segments: readonly { readonly name: string; readonly size: number }[],
  slotNames: readonly string[],
): Share[] {
  const slots = slotNames.map((name, slot) => {
    return { slot, hash: crc32(encodeText(name)), size: 0, leaves: [] as number[] };
  });
  const room = (SLACK * segments.reduce((sum, { size }) => sum + size, 0)) / slots.length;
  const largestFirst = [...segments.entries()].sort(([, a], [, b]) => b.size - a.size);
  for (const [leaf, { name, size }] of largestFirst) {
    const hash = crc32(encodeText(name));
    const ranked = slots.toSorted((a, b) => affinity(hash, b.hash) - affinity(hash, a.hash));
    const chosen =
      ranked.find((slot) => slot.size + size <= room) ??
      ranked.reduce((least, slot) => (slot.size < least.size ? slot : least));
    chosen.size += size;
    chosen.leaves.push(leaf);
  }
  return slots
    .filter(({ leaves }) => leaves.length > 0)
    .map(({ slot, leaves }) => ({ slot, leaves: leaves.sort((a, b) => a - b) }));
}
