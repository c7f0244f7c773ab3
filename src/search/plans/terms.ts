import { NORM_LENGTHS } from "../../codec/norms.js";
import type { TermPostings } from "../../codec/postings/cursor.js";
import { IndexOptions } from "../../codec/terms/block.js";
import { encodeText } from "../../codec/text.js";
import type { Terms } from "../../segment/leaf.js";
import type { TermReader } from "../../segment/term-reader.js";
import { SegmentTerms } from "../../segment/terms.js";
import type { Io } from "../../store/io.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { PartialPhraseScorer, PartialTermScorer } from "../scorers/partial.js";
import { PhraseScorer } from "../scorers/phrase.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Slice } from "../scorers/sliced.js";
import { SloppyPhraseScorer } from "../scorers/sloppy-phrase.js";
import { TermScorer } from "../scorers/term.js";
import type { TermStatistics, TermWeight } from "../similarity.js";
import {
  type Explanation,
  explanation,
  type PlacedTerm,
  type Plan,
  type PlanContext,
  type QueryTerms,
} from "./plan.js";
import { type ClauseRole, type LeafTerms, ReadPlanner } from "./read-planner.js";

/**
 * The weight of clauses that are not scored. Their statistics are incomplete, and must not reach a
 * custom similarity.
 */
export const UNSCORED: TermWeight = {
  score: () => 0,
  describe: () => ({ formula: "0", values: {} }),
};

export function statisticsOf(
  source: PlanContext,
  field: string,
  docFreqs: readonly number[],
): TermStatistics {
  let docCount = 0;
  let tokens = 0;
  for (const leaves of [source.leaves, source.ruledOut]) {
    for (const leaf of leaves) {
      const stats = leaf?.terms(field)?.stats;
      docCount += stats?.docCount ?? 0;
      tokens += stats?.sumTotalFreq ?? 0;
    }
  }
  if (source.statistics) ({ docCount, tokens } = source.statistics.field(field));
  return { field, docCount, averageLength: tokens / docCount, docFreqs };
}

/** Everything that went into one term's or phrase's score. */
export function explainWeight(
  what: string,
  { weight, statistics, boost }: { weight: TermWeight; statistics: TermStatistics; boost: number },
  freq: number,
  norm = 1,
): Explanation {
  const { formula, values } = weight.describe();
  return explanation(
    weight.score(freq, norm),
    `${statistics.field}:${what}, scored as ${formula}`,
    [
      explanation(boost, "boost"),
      ...Object.entries(values).map(([name, value]) => explanation(value, name)),
      explanation(freq, "freq, in this document"),
      explanation(
        NORM_LENGTHS[norm],
        "length, of the field in this document, rounded down if it is long",
      ),
      explanation(statistics.averageLength, "averageLength"),
      ...statistics.docFreqs.map((docFreq) =>
        explanation(docFreq, "docFreq, documents with the term"),
      ),
      explanation(statistics.docCount, "docCount, documents with the field"),
    ],
  );
}

/**
 * Reads one block of the lexicon, and no postings. In a large segment it reads the term's page, or
 * the head of its long list, instead: that is as short, and a search of the term needs it too.
 */
async function docFreqOf(terms: Terms | undefined, key: Uint8Array, io: Io): Promise<number> {
  const large = largeTerms(terms);
  if (large) {
    const address = await large.locate(key, io);
    if (!address) return 0;
    const head = await large.longPage(address)?.head(io);
    const cursor = head?.cursor(large, new Uint8Array()) ?? (await large.open(address, false, io));
    return cursor.seek(key) ? cursor.docFreq : 0;
  }
  const blocks = (await terms?.blocks({ from: key, to: key }, io)) ?? [];
  return blocks.find((block) => block.seek(key))?.docFreq ?? 0;
}

/** A plan's terms in one leaf. */
interface Loaded {
  readonly postings: readonly (TermPostings | undefined)[];
  readonly norms: Uint8Array | undefined;
  /** In a large segment, where long lists may be loaded in part. */
  readonly readers?: LeafTerms["readers"];
}

/** For clauses that are read whole, which still gain by being planned together. */
const plannersOfWhole = new WeakMap<PlanContext, ReadPlanner>();

function plannerOf(source: PlanContext, role: ClauseRole | undefined): ReadPlanner {
  const planner = role?.planner ?? plannersOfWhole.get(source) ?? new ReadPlanner(source.io);
  if (!role) plannersOfWhole.set(source, planner);
  return planner;
}

function largeTerms(terms: Terms | undefined): SegmentTerms | undefined {
  return terms instanceof SegmentTerms && terms.index.large ? terms : undefined;
}

/** One term, or a phrase of several. */
export class TermsPlan implements Plan {
  readonly usesStatistics = true;
  /** For each term, the documents of the snapshot that have it. Known after loading for scores. */
  docFreqs: readonly number[] = [];
  private loaded: Loaded[] = [];
  private statistics: TermStatistics | undefined;
  private weight = UNSCORED;
  private excluded = false;

  constructor(
    private readonly field: string,
    private readonly terms: readonly PlacedTerm[],
    private readonly boost: number,
    private readonly slop = 0,
  ) {}

  mayMatch(): boolean {
    return true;
  }

  async load(source: PlanContext, scoring: boolean, role?: ClauseRole): Promise<void> {
    const { field } = this;
    const { leaves, ruledOut, io } = source;
    const turn = source.lookups?.admit(this.terms.length * (leaves.length + ruledOut.length));
    if (turn) await turn;
    const keys = this.terms.map(({ term }) => encodeText(term));
    const fields = leaves.map((leaf) => leaf?.terms(field));
    if (keys.length > 1) for (const terms of fields) demandPositions(terms, field);
    this.excluded = role?.excluded ?? false;

    // One flat list keeps a search of cached data down to a single wait.
    const loads: unknown[] = [];
    const large = fields.map(largeTerms);
    for (let leaf = 0; leaf < leaves.length; leaf++) {
      const terms = large[leaf] ? undefined : fields[leaf];
      loads.push(scoring ? terms?.norms(io) : undefined);
      for (const key of keys) loads.push(terms?.lookup(key, keys.length > 1, io));
    }
    const searched = loads.length;
    for (const leaf of scoring ? ruledOut : [])
      for (const key of keys) loads.push(docFreqOf(leaf.terms(field), key, io));
    const counted = loads.length;
    if (large.some((terms) => terms !== undefined)) {
      const hasDeletions = leaves.some((leaf) => leaf?.deleted);
      const request = { field, keys, scoring, role, leaves: large, hasDeletions };
      loads.push(plannerOf(source, role).load(request));
    }
    const results = await Promise.all(loads);

    const planned = results[counted] as readonly (LeafTerms | undefined)[] | undefined;
    this.loaded = leaves.map((_, leaf): Loaded => {
      const found = planned?.[leaf];
      if (found) {
        const { readers, norms } = found;
        return { postings: readers.map((reader) => reader?.postings), norms, readers };
      }
      const at = leaf * (keys.length + 1);
      const postings = results.slice(at + 1, at + 1 + keys.length) as Loaded["postings"];
      return { postings, norms: results[at] as Loaded["norms"] };
    });
    if (!scoring) return;
    const docFreqs = keys.map((_, t) => {
      let sum = 0;
      for (const loaded of this.loaded) sum += loaded.postings[t]?.docFreq ?? 0;
      for (let at = searched + t; at < counted; at += keys.length) sum += results[at] as number;
      return source.statistics?.docFreq(field, this.terms[t].term, sum) ?? sum;
    });
    this.weighAs(source, docFreqs);
  }

  /** Scores as if the terms were in this many documents. */
  weighAs(source: PlanContext, docFreqs: readonly number[]): void {
    this.docFreqs = docFreqs;
    if (docFreqs.includes(0)) return;
    this.statistics = statisticsOf(source, this.field, docFreqs);
    this.weight = source.weigh(this.statistics, this.boost);
  }

  scorer(leaf: number, slice?: Slice): (Scorer & { freq: number }) | undefined {
    const loaded = this.loaded[leaf];
    if (!loaded || loaded.postings.includes(undefined)) return undefined;
    const { weight, excluded, slop } = this;
    const { norms, readers } = loaded;
    const postings = loaded.postings as readonly TermPostings[];
    const scorers = postings.map((term) => new TermScorer(term, weight, norms));
    const phrase = scorers.length > 1 ? this.phraseScorer(scorers, postings, slice) : undefined;
    if (!readers?.some((reader) => reader?.isPartial)) return phrase ?? scorers[0];
    const words = scorers.map(
      (scorer, t) =>
        new PartialTermScorer(scorer, readers[t] as TermReader, weight, norms, excluded),
    );
    if (!phrase) return words[0];
    return new PartialPhraseScorer(words, phrase, weight, { sloppy: slop > 0, excluded });
  }

  explain(leaf: number, doc: number): Explanation {
    const scorer = this.scorer(leaf) as Scorer & { freq: number };
    scorer.advance(doc);
    const { terms, slop, weight, boost } = this;
    const what =
      quote(terms.map(({ term }) => term).join(" ")) +
      (terms.length > 1 && slop > 0 ? `~${slop}` : "");
    const statistics = this.statistics as TermStatistics;
    const norm = this.loaded[leaf]?.norms?.[doc];
    return explainWeight(what, { weight, statistics, boost }, scorer.freq, norm);
  }

  queryTerms(): QueryTerms[] {
    return [{ field: this.field, terms: this.terms, slop: this.slop }];
  }

  private phraseScorer(
    scorers: readonly TermScorer[],
    postings: readonly TermPostings[],
    slice: Slice | undefined,
  ): PhraseScorer | SloppyPhraseScorer {
    const words = this.terms.map(({ term, position }, t) => ({
      scorer: scorers[t],
      offset: position,
      term,
    }));
    if (this.slop === 0 && !slice) return new PhraseScorer(words);
    const occurrences = postings.reduce((sum, term) => sum + term.totalFreq, 0);
    return new SloppyPhraseScorer(
      words,
      this.slop,
      this.weight.score(occurrences, 1),
      slice?.to,
      slice?.spend,
    );
  }
}

function demandPositions(terms: Terms | undefined, field: string): void {
  if (terms?.indexOptions !== IndexOptions.freqs) return;
  throw new InvalidInputError(
    `field ${quote(field)} has "positions: false", so it cannot be searched for a phrase. ` +
      "Require each of the words instead, or reindex the field with positions",
  );
}
