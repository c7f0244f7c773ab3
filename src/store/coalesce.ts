export interface Range {
  readonly offset: number;
  readonly length: number;
}

/** Reading a gap of this many unwanted bytes is cheaper than sending another request. */
const MAX_GAP = 8 * 1024;
/** Above this size, several parallel requests are faster than one. */
const MAX_REQUEST = 8 * 1024 * 1024;
/** Requests beyond the connection pool's size would queue, which costs as much as another round. */
const MAX_REQUESTS = 48;

/** Groups neighbouring ranges into requests, bridging wider gaps when there would be too many. */
export function coalesce<T extends Range>(ranges: readonly T[]): (Range & { parts: T[] })[] {
  const sorted = ranges.toSorted((a, b) => a.offset - b.offset);
  for (let gap = MAX_GAP; ; gap *= 4) {
    const groups: { offset: number; length: number; parts: T[] }[] = [];
    for (const range of sorted) {
      const last = groups.at(-1);
      const joined = last ? Math.max(last.length, range.offset + range.length - last.offset) : 0;
      if (
        last &&
        range.offset - last.offset - last.length <= gap &&
        joined <= Math.max(MAX_REQUEST, last.length)
      ) {
        last.length = joined;
        last.parts.push(range);
      } else {
        groups.push({ offset: range.offset, length: range.length, parts: [range] });
      }
    }
    if (groups.length <= MAX_REQUESTS || gap >= 16 * MAX_GAP) return groups;
  }
}
