import { ByteReader } from "../codec/bytes.js";
import type { IndexOptions } from "../codec/terms/block.js";
import { KeyIndex } from "../codec/terms/key-index.js";
import { LARGE_LAYOUT, POSTINGS_WITH_NORMS, STORED_INDEX_OPTIONS } from "../codec/terms/writer.js";
import type { Io } from "../store/io.js";
import type { FieldStats } from "./leaf.js";
import type { WarmArea } from "./warm-area.js";

/** A field's entry in the hot area, decoded. See codec/terms/writer.ts. */
export class TermsIndex {
  readonly indexOptions: IndexOptions;
  readonly large: boolean;
  readonly postingsHaveNorms: boolean;
  readonly stats: FieldStats;
  /** The index of the pages, or in the large layout of their groups. */
  readonly pages: KeyIndex;
  private readonly rest: ByteReader;
  private decodedLexicon: KeyIndex | undefined;

  constructor(entry: Uint8Array) {
    const input = new ByteReader(entry);
    const kind = input.u8();
    const layout = kind & ~15;
    const indexOptions = STORED_INDEX_OPTIONS[kind & 15];
    this.large = layout !== 0;
    this.postingsHaveNorms = layout === LARGE_LAYOUT + POSTINGS_WITH_NORMS;
    if (!indexOptions || (this.large && layout !== LARGE_LAYOUT && !this.postingsHaveNorms))
      throw new RangeError("terms of no known kind");
    this.indexOptions = indexOptions;
    const [termCount, docCount, sumDocFreq, sumTotalFreq] = Array.from({ length: 4 }, () =>
      input.varint(),
    );
    this.stats = { termCount, docCount, sumDocFreq, sumTotalFreq };
    this.pages = new KeyIndex(input);
    this.rest = input;
  }

  get lexicon(): KeyIndex {
    this.decodedLexicon ??= new KeyIndex(new ByteReader(this.rest.bytes, this.rest.position));
    return this.decodedLexicon;
  }
}

/** One page or lexicon block, by its number in the group that describes it. */
export interface PageAddress {
  readonly group: KeyIndex;
  readonly page: number;
}

const decodeGroup = (bytes: Uint8Array) => new KeyIndex(new ByteReader(bytes), true);

/** A key index of one level or two, seen as a list of groups. One level is a single group. */
export class KeyGroups {
  readonly count: number;

  /** `warm` is given if `upper` is an index of groups, which lie there. */
  constructor(
    private readonly upper: KeyIndex,
    private readonly warm: WarmArea | undefined,
  ) {
    this.count = warm ? upper.count : Math.min(1, upper.count);
  }

  /** The only group that can hold `term`, or -1. */
  find(term: Uint8Array): number {
    return this.warm ? this.upper.find(term) : this.count - 1;
  }

  group(number: number, io: Io): KeyIndex | Promise<KeyIndex> {
    const { warm, upper } = this;
    if (!warm) return upper;
    return warm.part(upper.offsets[2 * number], upper.offsets[2 * number + 1], io, decodeGroup);
  }

  /** The pages that cover the terms from `from` to `to`. Waits only if a group must be read. */
  range(from: Uint8Array | undefined, to: Uint8Array | undefined, io: Io) {
    const first = from ? Math.max(0, this.find(from)) : 0;
    const last = to ? this.find(to) : this.count - 1;
    const pagesOf = (groups: readonly KeyIndex[]) =>
      groups.flatMap((group) => {
        const pages: PageAddress[] = [];
        const end = to ? group.find(to) + 1 : group.count;
        for (let page = from ? Math.max(0, group.find(from)) : 0; page < end; page++)
          pages.push({ group, page });
        return pages;
      });
    const count = Math.max(0, last - first + 1);
    const groups = allOf(Array.from({ length: count }, (_, i) => this.group(first + i, io)));
    return groups instanceof Promise ? groups.then(pagesOf) : pagesOf(groups);
  }

  /** The groups from `first` on. Each is read while the caller works on the one before. */
  async *from(first: number, io: Io): AsyncGenerator<KeyIndex> {
    let next = first < this.count ? this.group(first, io) : undefined;
    for (let number = first + 1; next; number++) {
      const group = await next;
      next = number < this.count ? this.group(number, io) : undefined;
      // The caller may stop before it gets to this group.
      if (next instanceof Promise) next.catch(() => {});
      yield group;
    }
  }
}

/**
 * Like Promise.all, but returns the values themselves if none has to be waited for. Reads that
 * follow then start in the same turn as the caller's other reads, and share requests with them.
 */
export function allOf<T>(values: readonly (T | Promise<T>)[]): T[] | Promise<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}
