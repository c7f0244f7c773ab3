import type { BitSet } from "../../codec/bit-set.js";
import type { GradedTerms } from "../highlight/spans.js";
import { ALONE, type Peers } from "../peers.js";
import type { Bounded, Explanation, Plan, PlanContext } from "../plans/plan.js";
import type { Context, Target } from "../query/context.js";
import { LIMITS } from "../query/limits.js";
import { minimumOf } from "../query/minimum.js";
import { hasPositions } from "../query/phrases.js";
import { BitsScorer } from "../scorers/constant.js";
import type { Scorer } from "../scorers/scorer.js";
import { type Census, takeCensus } from "./census.js";
import { FieldProbes } from "./field-probes.js";
import { type Grades, LeafSearch, type WordStatistics } from "./leaf-search.js";
import { type Lookout, scanLexicons } from "./lexicon-scan.js";
import { likeliestOf } from "./likeliest.js";
import type { FoundReading } from "./probe.js";
import { explainGrade, GradeScorer, refineGrades } from "./ranking.js";
import { COSTS, type ValueReading } from "./reading.js";
import type { TypedText } from "./words.js";

/** The usual search allows no typo in a word of up to this length. */
const SHORT_WORD = 3;
const MANY_READINGS = 4096;

export interface TypeaheadQuery {
  readonly context: Context;
  readonly typed: TypedText;
  /** The fields with terms. Their weights are at most 1. */
  readonly targets: readonly Target[];
  /**
   * The typed numbers in number and date fields: those always looked for, and those of the wider
   * search.
   */
  readonly values: readonly ValueReading<Plan>[];
  readonly widerValues: readonly ValueReading<Plan>[];
  readonly filter: Plan | undefined;
}

/**
 * Finds what someone is typing into a search box. `compile` makes this plan for `typeahead: true`.
 *
 * Which documents match depends on what all leaves have, so `load` does the whole search, and
 * the scorers only hand out its results. It has three rounds, where a plain search has one:
 *
 * 1. Scan the lexicons for the readings of each word: the terms that it may stand for.
 * 2. Fetch their postings, and find the documents that have all the words.
 * 3. Fetch positions for the best of them. Or, if there are none, search wider: with more typos,
 *    and then for the documents with the most words.
 *
 * In a share of a commit, it agrees with its `peers` wherever all leaves have a say.
 */
export class TypeaheadPlan implements Plan {
  readonly usesStatistics = false;
  private readonly fields: FieldProbes[];
  /** The numbers of the words that are no stop words, or of all if all are. */
  private readonly required: number[];
  private searches: (LeafSearch | undefined)[] = [];
  private readings: FoundReading[] = [];
  private matches: (BitSet | undefined)[] = [];
  private fewestWords = 0;
  private readonly peers: Peers | undefined;

  constructor(private readonly query: TypeaheadQuery) {
    const { context, targets, typed } = query;
    this.peers = context.scope.peers?.(context.options.filter);
    this.fields = targets.map((target) => new FieldProbes(context, target, typed.words));
    const all = typed.words.map((_, word) => word);
    const kept = all.filter((word) => !this.fields.some((field) => field.drops(word)));
    this.required = kept.length > 0 ? kept : all;
  }

  mayMatch(part: Bounded): boolean {
    return this.query.filter?.mayMatch(part) ?? true;
  }

  async load(source: PlanContext, scoring: boolean): Promise<void> {
    const { typed, values, widerValues, targets, context } = this.query;
    const { leaves, yieldBudget, io } = source;
    this.searches = leaves.map(
      (leaf) => leaf && new LeafSearch(leaf, typed.words.length, yieldBudget),
    );
    await Promise.all([
      this.findUsualReadings(source),
      this.loadFilter(source),
      this.loadValues(source, values),
      scoring && this.loadNorms(source),
    ]);
    let counts = this.countWords();
    let census = takeCensus(this.searches, counts, typed, this.peers, "usual words");
    const { most } = census;
    const { operator, minimumShouldMatch = operator && (operator === "or" ? 1 : "100%") } =
      context.options;
    const asked =
      minimumShouldMatch === undefined
        ? undefined
        : minimumOf(minimumShouldMatch, this.required.length);
    this.fewestWords = Math.max(1, asked ?? most);
    const widens = most < Math.max(1, asked ?? this.required.length);
    if (widens) {
      await Promise.all([
        this.findWiderReadings(source, scoring),
        this.loadValues(source, widerValues),
      ]);
      counts = this.countWords();
      if (scoring) census = takeCensus(this.searches, counts, typed, this.peers, "wider words");
    }
    this.matches = counts.map((atLeast) => atLeast[this.fewestWords]);
    if (!scoring) return;
    const statistics = this.wordStatistics(census, widens && asked === undefined);
    const uncounted = statistics.filter(({ required, counted }) => required && !counted).length;
    this.fewestWords = Math.max(0, this.fewestWords - uncounted);
    for (const [leafOrd, matches] of this.matches.entries())
      if (matches) await this.searches[leafOrd]?.grade(matches, statistics);
    const fields = targets.map(({ name }) => name);
    const losesForms = targets.some(
      (target) => target.analyzer?.traits?.endings || !hasPositions(context, target),
    );
    const { peers } = this;
    await refineGrades(this.searches, { typed, fields, losesForms, mayFetch: !widens, peers, io });
  }

  scorer(leafOrd: number): Scorer | undefined {
    const [grades, matches] = [this.searches[leafOrd]?.grades, this.matches[leafOrd]];
    return grades
      ? new GradeScorer(grades, this.fewestWords)
      : matches && new BitsScorer(matches, 0);
  }

  explain(leafOrd: number, doc: number): Explanation {
    return explainGrade(this.searches[leafOrd]?.grades as Grades, doc, this.fewestWords);
  }

  /**
   * The readings, cheapest first, so that a text's typos are not marked if it has the word itself.
   */
  queryTerms(): GradedTerms[] {
    const sought: GradedTerms[] = [];
    const groups = new Map<string, Set<string>>();
    for (const { field, terms, words, cost } of this.readings) {
      const grade = { ...words, cost };
      if (terms.length > 1) {
        sought.push({ field, terms, slop: 0, grade });
        continue;
      }
      const key = `${words.first} ${words.count} ${cost} ${field}`;
      const group = groups.get(key) ?? new Set();
      if (group.size === 0) sought.push({ field, accepts: (term) => group.has(term), grade });
      groups.set(key, group.add(terms[0].term));
    }
    return sought.sort((a, b) => (a.grade?.cost ?? 0) - (b.grade?.cost ?? 0));
  }

  private async findUsualReadings(source: PlanContext): Promise<void> {
    await this.scan(source, (field) => field.usualLookouts());
    this.peers?.agree(
      "usual terms",
      this.fields.flatMap((field) => field.questions(false)),
    );
    for (const field of this.fields) field.addSplits(false);
    // A short word has had only a part of the lexicon read. If it was not there, the wider search
    // needs this round for the rest.
    const [word, other] = this.query.typed.words;
    const isShort =
      !other && !word.unspaced && /^[a-z]+$/i.test(word.text) && word.text.length <= SHORT_WORD;
    const isUnknown =
      isShort && !this.query.context.synonyms && !this.fields.some((field) => field.knows(0));
    if (!isUnknown) await this.fetchReadings(source, false);
  }

  private async findWiderReadings(source: PlanContext, scoring: boolean): Promise<void> {
    const known = this.query.typed.words.map((_, word) =>
      this.fields.some((field) => field.knows(word)),
    );
    await this.scan(source, (field) => field.widerLookouts(known));
    this.peers?.agree(
      "wider terms",
      this.fields.flatMap((field) => field.questions(true)),
    );
    for (const field of this.fields) field.addSplits(true);
    await this.fetchReadings(source, scoring);
  }

  private scan(source: PlanContext, lookoutsOf: (field: FieldProbes) => Lookout[]): Promise<void> {
    const byField = new Map(this.fields.map((field) => [field.target.name, lookoutsOf(field)]));
    return scanLexicons(
      byField,
      source,
      this.query.context.options.maxExpansions ?? LIMITS.expansions,
    );
  }

  private async fetchReadings(
    { yieldBudget }: PlanContext,
    guessPositions: boolean,
  ): Promise<void> {
    const fresh = ([] as FoundReading[]).concat(
      ...this.fields.map((field) => field.takeReadings()),
    );
    this.readings = this.readings.concat(fresh);
    while (fresh.length > MANY_READINGS && yieldBudget.due) await yieldBudget.pause();
    const likeliest = guessPositions
      ? likeliestOf(this.readings, this.query.typed.words.length, this.peers ?? ALONE)
      : [];
    await Promise.all(
      this.searches.map(async (search, leafOrd) => {
        if (!search) return;
        // A pause would put the reads of other leaves a round ahead, so a short list takes none.
        while (fresh.length > MANY_READINGS && yieldBudget.due) await yieldBudget.pause();
        const inLeaf = ({ leafOrds }: FoundReading) => leafOrds?.includes(leafOrd) ?? true;
        await Promise.all([
          search.add(fresh.filter(inLeaf)),
          search.postings.fetchPositions(likeliest.filter(inLeaf)),
        ]);
      }),
    );
  }

  private async loadNorms({ io }: PlanContext): Promise<void> {
    const loads = this.searches.flatMap((search) =>
      this.query.targets.map(async ({ name }) =>
        search?.norms.set(name, await search.leaf.terms(name)?.norms(io)),
      ),
    );
    await Promise.all(loads);
  }

  private async loadFilter(source: PlanContext): Promise<void> {
    const { filter } = this.query;
    const passing = filter && (await matchesOf(filter, source));
    for (const [leafOrd, search] of this.searches.entries()) {
      const docs = passing?.[leafOrd];
      if (docs) search?.visible.and(docs);
      else if (passing) this.searches[leafOrd]?.visible.words.fill(0);
    }
  }

  private async loadValues(source: PlanContext, values: readonly ValueReading<Plan>[]) {
    const loads = values.map(async (value) => {
      for (const [leafOrd, matches] of (await matchesOf(value.matches, source)).entries()) {
        if (!matches) continue;
        this.searches[leafOrd]?.values.push({ ...value, matches });
        this.searches[leafOrd]?.having[value.word].or(matches);
      }
    });
    await Promise.all(loads);
  }

  private countWords(): BitSet[][] {
    return this.searches.map((search) => search?.countWords(this.required) ?? []);
  }

  private wordStatistics({ docCount, docFreqs }: Census, widened: boolean): WordStatistics[] {
    // With a typo, a short word is near so many that finding it is no reason to rank a document
    // first.
    const isShort = (word: number) => {
      const { text, unspaced } = this.query.typed.words[word];
      return widened && !unspaced && text.length <= SHORT_WORD;
    };
    // A word that no document has tells none from another.
    const rarities = docFreqs.map((docFreq) =>
      docFreq === 0 ? 0 : Math.log(1 + docCount / docFreq),
    );
    const total = rarities.reduce((a, b) => a + b, 0);
    return rarities.map((rarity, word) => ({
      required: this.required.includes(word),
      counted: !isShort(word),
      share: rarity / total,
      missingCost: rarity === 0 ? 0 : COSTS.typo + (isShort(word) ? 1 : Math.ceil(2 * rarity)),
    }));
  }
}

/** Runs a plan without scores, in its own one or two rounds. */
async function matchesOf(plan: Plan, outer: PlanContext): Promise<(BitSet | undefined)[]> {
  const source: PlanContext = { ...outer, secondRound: [] };
  await plan.load(source, false);
  await Promise.all(source.secondRound.map((read) => read()));
  const matches: (BitSet | undefined)[] = [];
  for (const [leafOrd, leaf] of source.leaves.entries()) {
    while (source.yieldBudget.due) await source.yieldBudget.pause();
    matches.push(leaf && plan.scorer(leafOrd)?.liveMatches(leaf.maxDoc, undefined));
  }
  return matches;
}
