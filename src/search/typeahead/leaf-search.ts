import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { NORM_LENGTHS } from "../../codec/norms.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import type { Leaf } from "../../segment/leaf.js";
import type { YieldBudget } from "../yield-budget.js";
import { closenessOf, type Sighting } from "./closeness.js";
import { LeafPostings } from "./leaf-postings.js";
import { DocSlots } from "./occurrences.js";
import type { Reading, ValueReading } from "./reading.js";

const NO_MATCH = 255;
/** The bytes that each match takes in the arrays of `Grades`, and while they are filled. */
const BYTES_PER_MATCH = 24;
/** A number counts as a word in a text of this length. */
const VALUE_LENGTH = 4;
/** A word's further readings in one document say little more about its closeness. */
const MAX_SIGHTINGS = 12;

/** What the whole search knows of one typed word. */
export interface WordStatistics {
  /** False for a stop word, which adds to a document's fit but is never needed. */
  readonly required: boolean;
  /** False for a word that only has a cost, and is not counted in `Grades.words`. */
  readonly counted: boolean;
  /** Its share of a document's fit. Rare words have more, and the shares add up to 1. */
  readonly share: number;
  /** What it costs a document to lack the word. */
  readonly missingCost: number;
}

/** How well each match of a leaf has the words, by its slot. */
export interface Grades {
  readonly slots: DocSlots;
  /** How many of the counted words it has. */
  readonly words: Uint8Array;
  readonly costs: Uint16Array;
  /** From 0 to 1: higher for short and weighted fields. It is later multiplied by the closeness. */
  readonly fits: Float32Array;
}

const covers = ({ words }: Reading, word: number) =>
  word >= words.first && word < words.first + words.count;

/** The part of a typeahead search that runs in one leaf. `TypeaheadPlan` calls it step by step. */
export class LeafSearch {
  readonly postings: LeafPostings;
  /** For each typed word, the documents that have it. */
  readonly having: BitSet[];
  readonly values: ValueReading<BitSet>[] = [];
  readonly norms = new Map<string, Uint8Array | undefined>();
  /** The documents that are not deleted, and pass the filter. */
  visible: BitSet;
  grades: Grades | undefined;
  private readonly readings = new Set<Reading>();

  constructor(
    readonly leaf: Leaf,
    wordCount: number,
    private readonly yieldBudget: YieldBudget,
  ) {
    // `countWords` needs as many sets again.
    yieldBudget.io.memory?.charge(((2 * wordCount + 6) * leaf.maxDoc) / 8, "query");
    this.postings = new LeafPostings(leaf, yieldBudget.io);
    this.having = Array.from({ length: wordCount }, () => new BitSet(leaf.maxDoc));
    this.visible = new BitSet(leaf.maxDoc).fill();
    if (leaf.deleted) this.visible.andNot(leaf.deleted);
  }

  /** Fetches the readings that are new, and adds their documents to `having`. Takes one round. */
  async add(readings: readonly Reading[]): Promise<void> {
    const fresh = readings.filter((reading) => !this.readings.has(reading));
    await this.postings.fetch(fresh);
    for (const reading of fresh) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const { first, count } = reading.words;
      for (let word = first; word < first + count; word++) {
        const found = this.postings.open(reading);
        if (!found) break;
        this.readings.add(reading);
        if (found instanceof PostingsCursor) found.addTo(this.having[word].words);
        else
          for (let doc = found.advance(0); doc !== NO_MORE_DOCS; doc = found.advance(doc + 1))
            this.having[word].add(doc);
      }
    }
  }

  /**
   * The visible documents with at least 0, 1, 2 and so on of `words`, for as long as there are any.
   */
  countWords(words: readonly number[]): BitSet[] {
    const atLeast = [this.visible];
    for (const word of words) {
      const having = this.having[word];
      const more = atLeast[atLeast.length - 1].clone().and(having);
      for (let count = atLeast.length - 1; count > 0; count--) {
        const [into, fewer] = [atLeast[count].words, atLeast[count - 1].words];
        for (let i = 0; i < into.length; i++) into[i] |= fewer[i] & having.words[i];
      }
      if (more.next(0) !== NO_MORE_DOCS) atLeast.push(more);
    }
    return atLeast;
  }

  /** Grades the matches by all but their positions. */
  async grade(matches: BitSet, statistics: readonly WordStatistics[]): Promise<void> {
    this.yieldBudget.io.memory?.charge(matches.count() * BYTES_PER_MATCH, "query");
    const slots = new DocSlots(matches);
    const { count } = slots;
    const grades = {
      slots,
      words: new Uint8Array(count),
      costs: new Uint16Array(count),
      fits: new Float32Array(count),
    };
    const costs = new Uint8Array(count);
    const fits = new Float32Array(count);
    for (const [word, { required, counted, share, missingCost }] of statistics.entries()) {
      await this.bestReadings(word, slots, costs.fill(NO_MATCH), fits.fill(0));
      for (let slot = 0; slot < count; slot++) {
        const has = costs[slot] !== NO_MATCH;
        if (required) {
          grades.words[slot] += has && counted ? 1 : 0;
          grades.costs[slot] += has ? costs[slot] : missingCost;
        }
        // A stop word has no cost, so it is its fit that suffers from a completion or a typo.
        grades.fits[slot] += (share * fits[slot]) / (required ? 1 : 1 + costs[slot]);
      }
    }
    this.grades = grades;
  }

  /**
   * The closeness of each of some ascending documents. With `fetch` it takes a round for positions.
   */
  async closeness(docs: readonly number[], fetch: boolean): Promise<number[]> {
    const bits = new BitSet(this.leaf.maxDoc);
    for (const doc of docs) bits.add(doc);
    const slots = new DocSlots(bits);
    const wordCount = this.having.length;
    // For each document and word, the cheapest readings. Only those made the document's grade.
    const cheapest: Reading[][] = Array.from({ length: slots.count * wordCount }, () => []);
    for (const reading of this.readings) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const { first, count } = reading.words;
      slots.forEach(this.postings.open(reading) as PostingsCursor, (slot) => {
        for (let at = slot * wordCount + first, end = at + count; at < end; at++) {
          const [other] = cheapest[at];
          if (other && reading.cost < other.cost) cheapest[at] = [reading];
          else if (!other || (reading.cost === other.cost && cheapest[at].length < MAX_SIGHTINGS))
            cheapest[at].push(reading);
        }
      });
    }
    const needed = new Set<Reading>();
    for (const readings of cheapest) for (const reading of readings) needed.add(reading);
    if (fetch) await this.postings.fetchPositions([...needed]);
    const starts = new Map<Reading, (readonly number[])[]>();
    for (const reading of needed) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const found = this.postings.openWithPositions(reading);
      const bySlot: (readonly number[])[] = [];
      if (found)
        slots.forEach(found, (slot) => {
          bySlot[slot] = found.starts;
        });
      starts.set(reading, bySlot);
    }
    return Array.from({ length: slots.count }, (_, slot) => {
      const sighting = (reading: Reading): Sighting => ({
        reading,
        starts: starts.get(reading)?.[slot] ?? [],
      });
      const byWord = cheapest.slice(slot * wordCount, (slot + 1) * wordCount);
      return closenessOf(byWord.map((readings) => readings.map(sighting)));
    });
  }

  /**
   * Finds each match's best reading of one word: the cheapest, and of those the one that fits best.
   */
  private async bestReadings(word: number, slots: DocSlots, costs: Uint8Array, fits: Float32Array) {
    const offer = (slot: number, cost: number, fit: number) => {
      if (cost > costs[slot] || (cost === costs[slot] && fit <= fits[slot])) return;
      costs[slot] = cost;
      fits[slot] = fit;
    };
    for (const reading of this.readings) {
      if (!covers(reading, word)) continue;
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const { field, cost, terms, words } = reading;
      const found = this.postings.open(reading) as PostingsCursor;
      const norms = this.norms.get(field);
      const average = norms ? 0 : this.averageLength(field);
      const factor = reading.weight * reading.likeness;
      // "spider man" fills its field as much as "spiderman" does.
      const respacing = words.count - terms.length;
      slots.forEach(found, (slot, doc) => {
        if (cost > costs[slot]) return;
        const length = Math.max(1, (norms ? NORM_LENGTHS[norms[doc]] : average) + respacing);
        const freq = found.freq();
        offer(slot, cost, factor * Math.sqrt(freq / (freq + 1) / length));
      });
    }
    for (const { matches, cost, weight } of this.values.filter((value) => value.word === word)) {
      for (const doc of matches.clone().and(slots.bits))
        offer(slots.slotOf(doc), cost, weight * Math.sqrt(1 / 2 / VALUE_LENGTH));
    }
  }

  private averageLength(field: string): number {
    const stats = this.leaf.terms(field)?.stats;
    return stats ? stats.sumTotalFreq / stats.docCount : 1;
  }
}
