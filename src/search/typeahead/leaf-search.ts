import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { NORM_LENGTHS } from "../../codec/norms.js";
import type { Leaf } from "../../segment/leaf.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import { closenessOf, type Sighting } from "./closeness.js";
import { LeafPostings, type LeafReading } from "./leaf-postings.js";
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

/** Adds the cost and fit of one word's best readings to the grades. */
function addWord(
  grades: Grades,
  word: WordStatistics,
  costs: Uint8Array,
  fits: Float32Array,
): void {
  const { required, counted, share, missingCost } = word;
  for (let slot = 0; slot < costs.length; slot++) {
    const has = costs[slot] !== NO_MATCH;
    if (required) {
      grades.words[slot] += has && counted ? 1 : 0;
      grades.costs[slot] += has ? costs[slot] : missingCost;
    }
    // A stop word has no cost, so it is its fit that suffers from a completion or a typo.
    grades.fits[slot] += (share * fits[slot]) / (required ? 1 : 1 + costs[slot]);
  }
}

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
  /** For each typed word, its readings that the leaf has. */
  private readonly readings: LeafReading[][];
  /** By slot, which of its readings was best for the word that was graded last. */
  private bestNumbers = new Int32Array();

  constructor(
    readonly leaf: Leaf,
    wordCount: number,
    private readonly yieldBudget: YieldBudget,
  ) {
    // `countWords` needs as many sets again.
    yieldBudget.io.memory?.charge(((2 * wordCount + 6) * leaf.maxDoc) / 8, "query");
    this.postings = new LeafPostings(leaf, yieldBudget);
    this.readings = Array.from({ length: wordCount }, () => []);
    this.having = Array.from({ length: wordCount }, () => new BitSet(leaf.maxDoc));
    this.visible = new BitSet(leaf.maxDoc).fill();
    if (leaf.deleted) this.visible.andNot(leaf.deleted);
  }

  /** Fetches more readings, and adds their documents to `having`. Takes one round. */
  async add(readings: readonly Reading[]): Promise<void> {
    for (const found of await this.postings.fetch(readings)) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const { first, count } = found.reading.words;
      for (let word = first; word < first + count; word++) {
        this.postings.open(found).addTo(this.having[word].words);
        this.readings[word].push(found);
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
    this.bestNumbers = new Int32Array(count);
    const costs = new Uint8Array(count);
    const fits = new Float32Array(count);
    for (const [word, each] of statistics.entries()) {
      await this.bestReadings(word, slots, costs.fill(NO_MATCH), fits.fill(0));
      addWord(grades, each, costs, fits);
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
    const cheapest = await this.cheapestReadings(slots);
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

  /** For each of some matches and each word in turn, the readings that gave it its cost. */
  private async cheapestReadings(slots: DocSlots): Promise<Reading[][]> {
    const wordCount = this.having.length;
    const cheapest: Reading[][] = [];
    for (let at = 0; at < slots.count * wordCount; at++) cheapest.push([]);
    for (const [word, readings] of this.readings.entries()) {
      for (const found of wordCount === 1 ? this.bestOfSingleWord(slots) : readings) {
        while (this.yieldBudget.due) await this.yieldBudget.pause();
        const { reading } = found;
        slots.forEach(this.postings.open(found), (slot) => {
          const known = cheapest[slot * wordCount + word];
          if (known.length > 0 && reading.cost < known[0].cost) known.length = 0;
          if (
            known.length === 0 ||
            (reading.cost === known[0].cost && known.length < MAX_SIGHTINGS)
          )
            known.push(reading);
        });
      }
    }
    return cheapest;
  }

  /**
   * A lone word has no neighbour to be close to, so only the readings that gave the grades matter.
   */
  private bestOfSingleWord({ docs, count }: DocSlots): LeafReading[] {
    const { slots } = this.grades as Grades;
    const numbers = new Set(
      docs.subarray(0, count).map((doc) => this.bestNumbers[slots.slotOf(doc)]),
    );
    return [...numbers].flatMap((number) => this.readings[0][number] ?? []);
  }

  /**
   * Finds each match's best reading of one word: the cheapest, and of those the one that fits best.
   * It forgets the readings that no match has.
   */
  private async bestReadings(word: number, slots: DocSlots, costs: Uint8Array, fits: Float32Array) {
    const { bestNumbers } = this;
    const used: LeafReading[] = [];
    for (const found of this.readings[word]) {
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const { field, cost, terms, words, weight, likeness } = found.reading;
      const occurrences = this.postings.open(found);
      const norms = this.norms.get(field);
      const average = norms ? 0 : this.averageLength(field);
      // "spider man" fills its field as much as "spiderman" does.
      const respacing = words.count - terms.length;
      let isUsed = false;
      // This is `slots.forEach` written out, since most of a search's time is spent here.
      for (let target = slots.docs[0]; target !== NO_MORE_DOCS; ) {
        const doc = occurrences.advance(target);
        if (doc === NO_MORE_DOCS) break;
        const slot = slots.slotOf(doc);
        const isMatch = slots.docs[slot] === doc;
        target = slots.docs[isMatch ? slot + 1 : slot];
        if (!isMatch || cost > costs[slot]) continue;
        isUsed = true;
        const length = Math.max(1, (norms ? NORM_LENGTHS[norms[doc]] : average) + respacing);
        const freq = occurrences.freq();
        const fit = weight * likeness * Math.sqrt(freq / ((freq + 1) * length));
        if (cost === costs[slot] && fit <= fits[slot]) continue;
        costs[slot] = cost;
        fits[slot] = fit;
        bestNumbers[slot] = used.length;
      }
      if (isUsed) used.push(found);
    }
    this.readings[word] = used;
    for (const { matches, cost, weight } of this.values.filter((value) => value.word === word)) {
      const fit = weight * Math.sqrt(1 / (2 * VALUE_LENGTH));
      for (const doc of matches.clone().and(slots.bits)) {
        const slot = slots.slotOf(doc);
        if (cost < costs[slot] || (cost === costs[slot] && fit > fits[slot]))
          [costs[slot], fits[slot]] = [cost, fit];
      }
    }
  }

  private averageLength(field: string): number {
    const stats = this.leaf.terms(field)?.stats;
    return stats ? stats.sumTotalFreq / stats.docCount : 1;
  }
}
