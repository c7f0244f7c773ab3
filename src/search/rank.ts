import type { Reader } from "../reader/reader.js";
import { ID_FIELD } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { YieldBudget } from "../store/yield-budget.js";
import { type Boost, boostOf } from "./collectors/sort/boost.js";
import type * as Sorting from "./collectors/sort/index.js";
import { firstLeaves, hasBounds, mayReach } from "./collectors/sort/leaf-order.js";
import {
  BY_SCORE,
  isInOrder,
  type Position,
  type SortKey,
  type SortValue,
  sortKeys,
} from "./collectors/sort/order.js";
import { type ScoredDoc, TopScores, TopScoresAfter } from "./collectors/top-scores.js";
import { typeFor } from "./fields.js";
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
import type { RankOptions } from "./rank-options.js";
import type { Scorer } from "./scorers/scorer.js";
import { collectInSlices } from "./stopping.js";
import type { Reach } from "./vectors/request.js";

/**
 * Up to this many matches are counted during ranking, which saves a second pass just to count them.
 */
const COUNT_WHILE_RANKING = 200;

export interface RankedDoc extends ScoredDoc {
  /** One for each sort key, unless the order is by plain score. */
  readonly values?: readonly SortValue[];
}

export function positionOf({ leaf, doc, score, values = [score] }: RankedDoc): Position {
  return { leaf, doc, values };
}

/**
 * What the caller is going to ask of a `Ranking`, so that a large index can read less.
 *
 * - `page`: only `best`
 * - `page and matches`: `gather`, then `best`
 * - `matches`: only `gather`, so that nothing is scored
 * - `everything`: the scorers of `matcher` too, which are loaded in full
 */
export type RankingUse = "page" | "page and matches" | "matches" | "everything";

let sorting: typeof Sorting | undefined;

/**
 * The middle of a search: it finds the matches and puts them in order, but fetches no document.
 * Call `load`, then `gather` if every match is needed (as for facets), then `best`. `HitMaker`
 * turns the result into hits.
 */
export class Ranking {
  matcher: Matcher;
  readonly keys: readonly SortKey[];
  readonly yieldBudget: YieldBudget;
  leaves: readonly (Leaf | undefined)[] = [];
  total = 0;
  totalExact = true;
  private readonly boost: Boost | undefined;
  /** The field whose values group the matches. */
  readonly distinct: string | undefined;
  private readonly exactTotal: boolean;
  /** Whether any hit is going to be ranked. */
  private readonly scoring: boolean;
  private gathering: Promise<MatchSet[]> | undefined;
  /** Which leaves are searched, if a sort has left some out for now. */
  private searched: readonly boolean[] | undefined;
  /** Set if a sort is going to visit column blocks in the order of their bounds. */
  private blocks: readonly Sorting.OrderedBlock[] | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly query: SearchQuery,
    private readonly options: RankOptions,
    private readonly reach: Reach,
    io: Io,
    private readonly use: RankingUse,
  ) {
    const { fields } = reader;
    const { sort, boostBy, distinct } = options;
    this.keys = sortKeys(sort, fields);
    this.boost = boostBy === undefined ? undefined : boostOf(boostBy, fields);
    if (distinct !== undefined)
      typeFor("group by", fields, distinct, ["keyword", "number", "date", "boolean"]);
    this.distinct = distinct === ID_FIELD ? undefined : distinct;
    this.exactTotal = options.exactTotal ?? true;
    this.scoring = use !== "matches" && reach.skipped + reach.limit > 0;
    this.yieldBudget = new YieldBudget(io);
    // Only an order by score can go on past a vector query's first hits: see vectors/request.ts.
    const reordered = !this.byPlainScore;
    this.matcher = prepare(reader, query, options, reordered ? { ...reach, skipped: 0 } : reach);
  }

  /** `after` is the position that `best` will be given. */
  async load(after?: Position): Promise<void> {
    const { reader, keys, yieldBudget } = this;
    const bounded =
      this.use === "page" &&
      this.scoring &&
      !this.scoresAll &&
      !this.distinct &&
      hasBounds(keys[0]);
    // Scores, exact totals and the matches of typeahead depend on every leaf. Otherwise some may
    // never have to be opened.
    const needsAll = this.exactTotal || this.options.typeahead;
    if (bounded && !needsAll && this.matcher.usesStatistics === false)
      this.searched ??= firstLeaves(reader.leaves, keys[0], after);
    const { searched } = this;
    const handles = searched
      ? reader.leaves.map((leaf, i) => (searched[i] ? leaf : undefined))
      : reader.leaves;
    const opening = this.matcher.open(handles, this.scoring, yieldBudget.io);
    if (!this.byPlainScore && !sorting)
      [sorting] = await Promise.all([import("./collectors/sort/index.js"), opening]);
    this.leaves = await opening;
    this.blocks = bounded ? sorting?.blocksInOrder(this.leaves, keys[0], after) : undefined;
    await this.matcher.load(yieldBudget.io, this.demand());
  }

  /** Finds every match. */
  gather(): Promise<MatchSet[]> {
    this.gathering ??= this.matchSets(() => false, 0);
    return this.gathering;
  }

  /** The best `limit` matches, or the best of those that follow `after`. Also sets `total`. */
  async best(limit: number, after?: Position): Promise<RankedDoc[]> {
    if (this.gathering) this.total = countOf(await this.gathering);
    if (this.distinct) return await this.bestOfGroups(this.distinct, limit, after);
    if (limit > 0)
      return await (this.byPlainScore
        ? this.bestScores(limit, after)
        : this.bestSorted(limit, after));
    if (!this.gathering) await this.count();
    return [];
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
    return this.keys === BY_SCORE && !this.boost && !this.distinct;
  }

  /** Whether the order needs the score of every match, rather than of the hits alone. */
  private get scoresAll(): boolean {
    if (!this.scoring || this.byPlainScore) return false;
    return this.boost !== undefined || this.keys.some((key) => !key.type);
  }

  private demand(): Demand | undefined {
    const { use, scoring, byPlainScore: byScore } = this;
    if (use === "everything" || this.scoresAll) return undefined;
    const matches = this.exactTotal || !scoring ? "count" : "some";
    if (this.blocks) return { matches, byScore, byBlocks: true };
    const needsAll = use !== "page" || this.distinct || (!byScore && scoring);
    return { matches: needsAll ? "all" : matches, byScore };
  }

  private async count(): Promise<void> {
    await this.matcher.partial?.loadMatches(true);
    this.total = await countMatches(this.matcher, this.leaves, this.yieldBudget);
  }

  private async bestScores(limit: number, after: Position | undefined): Promise<RankedDoc[]> {
    const { leaves, matcher, yieldBudget } = this;
    const countUpTo = this.exactTotal && !this.gathering ? COUNT_WHILE_RANKING : 0;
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
      top.enter(leafOrd, leaf.deleted, scorer.countsSlowly);
      if (yieldBudget.stoppable) await collectInSlices(scorer, top, leaf.maxDoc, yieldBudget);
      else scorer.collect(top, 0, leaf.maxDoc);
    }
    if (!this.gathering) {
      const sawAll = top.threshold < 0;
      this.total =
        sawAll || !this.exactTotal ? top.seen : await countMatches(matcher, leaves, yieldBudget);
      this.totalExact = sawAll || this.exactTotal;
    }
    const found = top.results();
    if (!matcher.further) return found;
    this.totalExact = false;
    const further = matcher.further.filter(
      ({ score }) => !after || score < (after.values[0] as number),
    );
    return [...found, ...further].slice(0, limit);
  }

  private async bestSorted(limit: number, after: Position | undefined): Promise<RankedDoc[]> {
    const { keys, reader, searched, yieldBudget } = this;
    const request = this.sortRequest(limit, after);
    const sets = await (this.gathering ?? this.enoughMatches(request));
    const found = await (sorting as typeof Sorting).topSorted(sets, request, yieldBudget);
    if (searched?.includes(false)) {
      const last = found[limit - 1];
      const needed = reader.leaves.map((leaf, i) => searched[i] || mayReach(leaf, keys[0], last));
      if (needed.some((isNeeded, i) => isNeeded && !searched[i])) {
        // A plan serves one set of leaves. What the first one has read is in the cache.
        this.searched = needed;
        this.matcher = prepare(reader, this.query, this.options, this.reach);
        await this.load(after);
        return await this.bestSorted(limit, after);
      }
      this.totalExact = false;
    }
    return await this.ranked(found);
  }

  private async bestOfGroups(field: string, limit: number, after: Position | undefined) {
    const { topDistinct } = sorting as typeof Sorting;
    const request = this.sortRequest(limit, after);
    const { found, groups } = await topDistinct(
      await this.gather(),
      field,
      request,
      this.yieldBudget,
    );
    this.total = groups;
    return await this.ranked(found);
  }

  sortRequest(limit: number, after: Position | undefined): Sorting.SortRequest {
    const { keys, boost } = this;
    const inOrder = (leafOrd: number) => isInOrder(this.reader.leaves[leafOrd].sort, keys);
    return { keys, boost, limit, after, inOrder };
  }

  /** Collects at least those matches that can be among the first hits. Also sets `total`. */
  private async enoughMatches(request: Sorting.SortRequest): Promise<MatchSet[]> {
    const { matcher, leaves, blocks, exactTotal, yieldBudget } = this;
    const { limit, after, boost, inOrder } = request;
    // A leaf that is stored in the order of the keys is left after its first `limit` matches.
    const endsEarly = (leafOrd: number) => !after && !boost && inOrder(leafOrd);
    if (blocks && (matcher.partial || !leaves.some((_, leafOrd) => endsEarly(leafOrd)))) {
      const { LeadingMatches } = sorting as typeof Sorting;
      const leading = new LeadingMatches(matcher, leaves, request, yieldBudget);
      const [sets] = await Promise.all([leading.collect(blocks), exactTotal && this.count()]);
      if (!exactTotal) this.total = countOf(sets);
      this.totalExact = exactTotal || (!after && leading.sawAll);
      return sets;
    }
    const sets = await this.matchSets(endsEarly, limit);
    const cut = sets.some((set) => endsEarly(set.leafOrd) && set.docs.count() === limit);
    if (cut && exactTotal) await this.count();
    else this.total = countOf(sets);
    this.totalExact = !cut || exactTotal;
    return sets;
  }

  private async matchSets(
    endsEarly: (leafOrd: number) => boolean,
    limit: number,
  ): Promise<MatchSet[]> {
    const { yieldBudget } = this;
    const scored = this.scoresAll;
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

  /** Gives sorted hits their scores. */
  async ranked(found: readonly Position[]): Promise<RankedDoc[]> {
    const { keys, boost } = this;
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

const countOf = (sets: readonly MatchSet[]) => sets.reduce((sum, set) => sum + set.docs.count(), 0);
