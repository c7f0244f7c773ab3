import { PostingsCursor, type TermPostings } from "../../codec/postings/cursor.js";
import { compareText, encodeText } from "../../codec/text.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { detach } from "../plans/expansion.js";
import { type Occurrences, PhraseOccurrences } from "./occurrences.js";
import type { Reading } from "./reading.js";

/** About what a term's postings take here, and what they take with a cursor for positions. */
const POSTINGS_BYTES = 300;
const POSITIONS_BYTES = 800;

/** By term. A term that has been asked for but is not in the leaf has `undefined`. */
type Fetched = Map<string, TermPostings | undefined>;

/** The postings that a typeahead search has fetched from one leaf. Each method takes one round. */
export class LeafPostings {
  private readonly plain = new Map<string, Fetched>();
  private readonly positioned = new Map<string, Fetched>();
  private readonly cursor = new PostingsCursor();

  constructor(
    private readonly leaf: Leaf,
    private readonly io: Io,
  ) {}

  /** Fetches what it takes to find the documents of the readings. Only a phrase needs positions. */
  async fetch(readings: readonly Reading[]): Promise<void> {
    const phrases = readings.filter(({ terms }) => terms.length > 1);
    const words = readings.filter(({ terms }) => terms.length === 1);
    const lookups = Array.from(
      this.missing(this.plain, words, POSTINGS_BYTES),
      ([field, terms]) => {
        const fetched = this.plain.get(field) as Fetched;
        const keys = terms.sort(compareText).map(encodeText);
        return this.leaf.terms(field)?.lookupAll(keys, this.io, (term, at) => {
          fetched.set(terms[at], detach(term));
        });
      },
    );
    await Promise.all([...lookups, this.fetchPositions(phrases)]);
  }

  async fetchPositions(readings: readonly Reading[]): Promise<void> {
    const lookups = [...this.missing(this.positioned, readings, POSITIONS_BYTES)].flatMap(
      ([field, terms]) =>
        terms.map(async (term) => {
          const found = await this.leaf.terms(field)?.lookup(encodeText(term), true, this.io);
          this.positioned.get(field)?.set(term, found);
        }),
    );
    await Promise.all(lookups);
  }

  /** The documents of a reading, if it has any. It is valid only until the next call. */
  open(reading: Reading): PostingsCursor | Occurrences | undefined {
    if (reading.terms.length > 1) return this.openWithPositions(reading);
    const postings = this.plain.get(reading.field)?.get(reading.terms[0].term);
    return postings && this.cursor.reset(postings);
  }

  /** `undefined` also if the reading's positions have not been fetched. */
  openWithPositions({ field, terms }: Reading): PhraseOccurrences | undefined {
    const postings = terms.map(({ term }) => this.positioned.get(field)?.get(term));
    return postings.includes(undefined)
      ? undefined
      : new PhraseOccurrences(terms, postings as TermPostings[]);
  }

  /** The terms of `readings` that `store` lacks, by field. It marks them as asked for. */
  private missing(store: Map<string, Fetched>, readings: readonly Reading[], bytes: number) {
    const missing = new Map<string, string[]>();
    this.io.memory?.charge(readings.length * bytes, "query");
    for (const { field, terms } of readings) {
      if (!store.has(field)) store.set(field, new Map());
      const fetched = store.get(field) as Fetched;
      for (const { term } of terms) {
        if (fetched.has(term)) continue;
        fetched.set(term, undefined);
        if (!missing.get(field)?.push(term)) missing.set(field, [term]);
      }
    }
    return missing;
  }
}
