import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import { PostingsCursor, type TermPostings } from "../../codec/postings/cursor.js";
import { compareText, encodeText } from "../../codec/text.js";
import type { Leaf } from "../../segment/leaf.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import { detach } from "../plans/expansion.js";
import { ListedOccurrences, type Occurrences, PhraseOccurrences } from "./occurrences.js";
import type { Reading } from "./reading.js";

/** About what a term's postings take here, and what they take with a cursor for positions. */
const POSTINGS_BYTES = 300;
const POSITIONS_BYTES = 800;
const BYTES_PER_PHRASE_DOC = 16;

/** A reading that the leaf has: a term with its postings, or a phrase with its documents listed. */
export interface LeafReading {
  readonly reading: Reading;
  readonly postings: TermPostings | ListedOccurrences;
}

/** Fetches the postings of a typeahead search from one leaf. Each fetch takes one round. */
export class LeafPostings {
  /** By field and term. A term that the leaf lacks has `undefined`. */
  private readonly positioned = new Map<string, TermPostings | undefined>();
  private readonly asked = new Map<string, Promise<unknown>>();
  private readonly cursor = new PostingsCursor();

  constructor(
    private readonly leaf: Leaf,
    private readonly yieldBudget: YieldBudget,
  ) {}

  /** Those of the readings that the leaf has. Only for a phrase does that take positions. */
  async fetch(readings: readonly Reading[]): Promise<LeafReading[]> {
    const { io } = this.yieldBudget;
    io.memory?.charge(readings.length * POSTINGS_BYTES, "query");
    const phrases: Reading[] = [];
    const byField = new Map<string, Reading[]>();
    for (const reading of readings) {
      if (reading.terms.length > 1) phrases.push(reading);
      else if (!byField.get(reading.field)?.push(reading)) byField.set(reading.field, [reading]);
    }
    const lookups = Array.from(byField, async ([field, words]) => {
      const found: LeafReading[] = [];
      words.sort((a, b) => compareText(a.terms[0].term, b.terms[0].term));
      const keys = words.map(({ terms }) => encodeText(terms[0].term));
      await this.leaf.terms(field)?.lookupAll(keys, io, (term, at) => {
        found.push({ reading: words[at], postings: detach(term) });
      });
      return found;
    });
    const lists = await Promise.all([...lookups, this.findPhrases(phrases)]);
    return ([] as LeafReading[]).concat(...lists);
  }

  async fetchPositions(readings: readonly Reading[]): Promise<void> {
    const { io } = this.yieldBudget;
    io.memory?.charge(readings.length * POSITIONS_BYTES, "query");
    const lookUp = async (field: string, term: string, key: string) =>
      this.positioned.set(key, await this.leaf.terms(field)?.lookup(encodeText(term), true, io));
    const lookups = readings.flatMap(({ field, terms }) =>
      terms.map(({ term }) => {
        const key = keyOf(field, term);
        if (!this.asked.has(key)) this.asked.set(key, lookUp(field, term, key));
        return this.asked.get(key);
      }),
    );
    await Promise.all(lookups);
  }

  /** Starts on the documents of a reading. The result is valid only until the next call. */
  open({ postings }: LeafReading): Occurrences {
    return postings instanceof ListedOccurrences ? postings.reset() : this.cursor.reset(postings);
  }

  /** Returns `undefined` if the leaf lacks a term, or its positions have not been fetched. */
  openWithPositions({ field, terms }: Reading): PhraseOccurrences | undefined {
    const postings = terms.map(({ term }) => this.positioned.get(keyOf(field, term)));
    if (postings.includes(undefined)) return undefined;
    return new PhraseOccurrences(terms, postings as TermPostings[]);
  }

  private async findPhrases(phrases: readonly Reading[]): Promise<LeafReading[]> {
    const { yieldBudget } = this;
    await this.fetchPositions(phrases);
    const found: LeafReading[] = [];
    for (const reading of phrases) {
      while (yieldBudget.due) await yieldBudget.pause();
      const phrase = this.openWithPositions(reading);
      if (!phrase) continue;
      const [docs, freqs]: number[][] = [[], []];
      for (let doc = phrase.advance(0); doc !== NO_MORE_DOCS; doc = phrase.advance(doc + 1)) {
        docs.push(doc);
        freqs.push(phrase.starts.length || 1);
      }
      yieldBudget.io.memory?.charge(docs.length * BYTES_PER_PHRASE_DOC, "query");
      if (docs.length > 0) found.push({ reading, postings: new ListedOccurrences(docs, freqs) });
    }
    return found;
  }
}

/** No field's name holds U+0000. */
const keyOf = (field: string, term: string) => `${field}\0${term}`;
