import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { is, type Rules } from "../util/options.js";
import { type Boost, type BoostBy, boostOf } from "./collectors/sort/boost.js";
import {
  BY_SCORE,
  isInOrder,
  type Position,
  type Sort,
  type SortKey,
  type SortValue,
  sortKeys,
} from "./collectors/sort/order.js";
import { topSorted } from "./collectors/sort/top-sorted.js";
import { type ScoredDoc, TopScores, TopScoresAfter } from "./collectors/top-scores.js";
import {
  allMatches,
  countMatches,
  firstMatches,
  type MatchSet,
  scoredMatches,
} from "./match-sets.js";
import { type Matcher, prepare, type SearchQuery } from "./matcher.js";
import type { Explanation } from "./plans/plan.js";
import type { Demand } from "./plans/read-planner.js";
import { QUERY_RULES, type QueryOptions } from "./query/options.js";
import type { Scorer } from "./scorers/scorer.js";
import { collectInSlices, YieldBudget } from "./yield-budget.js";

/** The most that `offset + limit` may be. Deeper pages need a cursor. */
export const MAX_WINDOW = 10_000;
export const DEFAULT_LIMIT = 10;
/**
 * Up to this many matches are counted during ranking, which saves a second pass just to count them.
 */
const COUNT_WHILE_RANKING = 200;

/** What decides which matches come first. */
export interface OrderOptions<S extends Schema = Schema> extends QueryOptions<S> {
  /** The default is by score. */
  sort?: Sort;
  /** A number field by which each score is multiplied. */
  boostBy?: string | BoostBy;
}

export interface RankOptions<S extends Schema = Schema> extends OrderOptions<S> {
  /** How many hits to return. The default is 10. */
  limit?: number;
  /**
   * Set it to false to save the time of counting matches that cannot rank. `total` may then be a
   * lower bound.
   */
  exactTotal?: boolean;
}

export const ORDER_RULES: Rules<OrderOptions> = {
  ...QUERY_RULES,
  sort: is.checkedLater,
  boostBy: is.checkedLater,
};
export const RANK_RULES: Rules<RankOptions> = {
  ...ORDER_RULES,
  limit: is.integer(0, MAX_WINDOW),
  exactTotal: is.boolean,
};

export interface RankedDoc extends ScoredDoc {
  /** One for each sort key, unless the order is by plain score. */
  readonly values?: readonly SortValue[];
}

export function positionOf({ leaf, doc, score, values = [score] }: RankedDoc): Position {
  return { leaf, doc, values };
}

/**
 * The middle of a search: it finds the matches and puts them in order, but fetches no document.
 * Call `load`, then `gather` if every match is needed (as for facets), then `best`. `HitMaker`
 * turns the result into hits.
 */
export class Ranking {
  readonly matcher: Matcher;
  readonly keys: readonly SortKey[];
  readonly yieldBudget: YieldBudget;
  leaves: readonly (Leaf | undefined)[] = [];
  total = 0;
  totalExact = true;
  private readonly boost: Boost | undefined;
  private readonly exactTotal: boolean;
  /** Every match, once they have been gathered. */
  private sets: MatchSet[] | undefined;

  constructor(
    private readonly reader: Reader,
    query: SearchQuery,
    options: RankOptions,
    private readonly window: number,
    io: Io,
  ) {
    this.matcher = prepare(reader, query, options, window);
    this.keys = sortKeys(options.sort, reader.fields);
    this.boost =
      options.boostBy === undefined ? undefined : boostOf(options.boostBy, reader.fields);
    this.exactTotal = options.exactTotal ?? true;
    this.yieldBudget = new YieldBudget(io);
  }

  /**
   * A caller that will use nothing but `best`, or `gather` and `best`, says which. A large index then
   * reads only what they need. Otherwise `matcher` is loaded in full.
   */
  async load(use?: "best" | "gather"): Promise<void> {
    const { io } = this.yieldBudget;
    this.leaves = await this.matcher.open(this.reader.leaves, this.window > 0, io);
    await this.matcher.load(io, use && this.demandOf(use));
  }

  /** Finds every match. */
  async gather(): Promise<MatchSet[]> {
    this.sets ??= await this.matchSets(() => false, 0);
    this.total = this.sets.reduce((sum, set) => sum + set.docs.count(), 0);
    return this.sets;
  }

  /** The best `limit` matches, or the best of those that follow `after`. Also sets `total`. */
  best(limit: number, after?: Position): Promise<RankedDoc[]> {
    if (limit === 0) return this.onlyCount();
    return this.byPlainScore ? this.bestScores(limit, after) : this.bestSorted(limit, after);
  }

  explain({ leaf, doc, score }: RankedDoc): Explanation {
    const plain = this.matcher.explain(leaf, doc);
    if (!this.boost) return plain;
    const factor = {
      value: score / plain.value,
      description: `the boost from ${this.boost.field}`,
      details: [],
    };
    return {
      value: score,
      description: "product of",
      details: plain.value > 0 ? [plain, factor] : [plain],
    };
  }

  private get byPlainScore(): boolean {
    return this.keys === BY_SCORE && !this.boost;
  }

  private demandOf(use: "best" | "gather"): Demand | undefined {
    const byScore = this.byPlainScore;
    // These orders score every match.
    if (this.boost || (!byScore && this.keys.some((key) => !key.type))) return undefined;
    if (use === "gather" || (!byScore && this.window > 0)) return { matches: "all", byScore };
    return { matches: this.exactTotal || this.window === 0 ? "count" : "some", byScore };
  }

  private async onlyCount(): Promise<RankedDoc[]> {
    if (!this.sets) await this.matcher.partial?.loadMatches(true);
    if (!this.sets) this.total = await countMatches(this.matcher, this.leaves, this.yieldBudget);
    return [];
  }

  private async bestScores(limit: number, after: Position | undefined): Promise<RankedDoc[]> {
    const { leaves, matcher, yieldBudget } = this;
    const countUpTo = this.exactTotal && !this.sets ? COUNT_WHILE_RANKING : 0;
    const { partial } = matcher;
    const newTop = (upTo = 0) =>
      after
        ? new TopScoresAfter(limit, upTo, { ...after, score: after.values[0] as number })
        : new TopScores(limit, upTo);
    const top = partial ? await partial.top(limit, newTop, countUpTo > 0) : newTop(countUpTo);
    for (let leafOrd = 0; !partial && leafOrd < leaves.length; leafOrd++) {
      const leaf = leaves[leafOrd];
      const scorer = leaf && matcher.scorer(leafOrd);
      if (!scorer) continue;
      top.enter(leafOrd, leaf.deleted);
      if (yieldBudget.stoppable) await collectInSlices(scorer, top, leaf.maxDoc, yieldBudget);
      else scorer.collect(top, 0, leaf.maxDoc);
    }
    if (!this.sets) {
      const sawAll = top.threshold < 0;
      this.total =
        sawAll || !this.exactTotal ? top.seen : await countMatches(matcher, leaves, yieldBudget);
      this.totalExact = sawAll || this.exactTotal;
    }
    return top.results();
  }

  private async bestSorted(limit: number, after: Position | undefined): Promise<RankedDoc[]> {
    const { keys, boost, yieldBudget } = this;
    const inOrder = (leafOrd: number) => isInOrder(this.reader.leaves[leafOrd].sort, keys);
    const sets =
      this.sets ??
      (await this.enoughMatches((leafOrd) => !after && !boost && inOrder(leafOrd), limit));
    const found = await topSorted(sets, { keys, boost, limit, after, inOrder }, yieldBudget);
    await this.matcher.partial?.loadScores(found);
    const scores = boost
      ? found.map(({ values }) => values[keys.length] as number)
      : this.scoresOf(found);
    return found.map(({ leaf, doc, values }, i) => ({
      leaf,
      doc,
      score: scores[i],
      values: values.slice(0, keys.length),
    }));
  }

  /**
   * Collects all matches, but only the first `limit` from a leaf for which `endsEarly` is true.
   * Also sets `total`.
   */
  private async enoughMatches(
    endsEarly: (leafOrd: number) => boolean,
    limit: number,
  ): Promise<MatchSet[]> {
    const sets = await this.matchSets(endsEarly, limit);
    const counts = sets.map((set) => set.docs.count());
    const cut = sets.some((set, i) => endsEarly(set.leafOrd) && counts[i] === limit);
    this.total =
      cut && this.exactTotal
        ? await countMatches(this.matcher, this.leaves, this.yieldBudget)
        : counts.reduce((sum, count) => sum + count, 0);
    this.totalExact = !cut || this.exactTotal;
    return sets;
  }

  private async matchSets(
    endsEarly: (leafOrd: number) => boolean,
    limit: number,
  ): Promise<MatchSet[]> {
    const { yieldBudget } = this;
    const scored =
      this.window > 0 && !this.byPlainScore && (this.boost || this.keys.some((key) => !key.type));
    await this.matcher.partial?.loadMatches();
    const sets: MatchSet[] = [];
    for (const [leafOrd, leaf] of this.leaves.entries()) {
      const scorer = leaf && this.matcher.scorer(leafOrd);
      if (!scorer) continue;
      yieldBudget.io.memory?.charge(leaf.maxDoc / 8, "query");
      if (scored) sets.push({ leafOrd, leaf, ...(await scoredMatches(scorer, leaf, yieldBudget)) });
      else if (endsEarly(leafOrd))
        sets.push({ leafOrd, leaf, docs: await firstMatches(scorer, leaf, limit, yieldBudget) });
      else sets.push({ leafOrd, leaf, docs: await allMatches(scorer, leaf, yieldBudget) });
    }
    return sets;
  }

  /**
   * Computes the scores of the hits, which a sort by field has not needed so far. A scorer only
   * moves forward, so the hits are visited in document order.
   */
  private scoresOf(found: readonly Position[]): number[] {
    const scores = new Array<number>(found.length);
    const visits = [...found.entries()].sort(([, a], [, b]) => a.leaf - b.leaf || a.doc - b.doc);
    let scorer: Scorer | undefined;
    for (const [visit, [i, { leaf, doc }]] of visits.entries()) {
      if (!scorer || visits[visit - 1][1].leaf !== leaf)
        scorer = this.matcher.scorer(leaf) as Scorer;
      scorer.advance(doc);
      scores[i] = Math.fround(scorer.score());
    }
    return scores;
  }
}
