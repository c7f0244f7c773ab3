export interface Range {
  readonly offset: number;
  readonly length: number;
}

/** A request costs more than this many unwanted bytes do. */
const MAX_GAP = 8 * 1024;
/** Beyond this size, requests side by side are faster than one. */
const MAX_REQUEST = 8 * 1024 * 1024;
/** More requests than a connection pool holds would queue, which is a round in all but name. */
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
