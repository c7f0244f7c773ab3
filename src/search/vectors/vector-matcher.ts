import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { VectorShape } from "../../codec/vectors/workspace.js";
import { withJsonNames } from "../../reader/json-leaf.js";
import type { Leaf, LeafHandle } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { YieldBudget } from "../../store/yield-budget.js";
import { quote } from "../../util/errors.js";
import { compareScored, type ScoredDoc, TopScores } from "../collectors/top-scores.js";
import type { Explanation, QueryTerms } from "../plans/plan.js";
import type { QueryScope } from "../query/compile.js";
import type { QueryOptions } from "../query/options.js";
import { PreparedQuery } from "../query/prepared.js";
import { Scorer } from "../scorers/scorer.js";
import { collectInSlices } from "../stopping.js";
import { nearest, type Retriever } from "./nearest.js";
import type { VectorQuery, VectorReport } from "./query.js";
import { type Reach, type VectorRequest, vectorRequest } from "./request.js";
import type { Neighbour } from "./shortlist.js";

/** A hit, with the means to explain its score. */
interface Found extends ScoredDoc {
  explain(): Explanation;
}

/** Scores are those of Lucene: never negative, and higher for closer vectors. */
const SCORES: Record<
  VectorShape["metric"],
  { score(closeness: number): number; words(closeness: number): string }
> = {
  cosine: {
    score: (cosine) => Math.max(0, Math.min(1, (1 + cosine) / 2)),
    words: (cosine) => `(1 + c) / 2, for the cosine c = ${cosine}`,
  },
  dot: {
    score: (product) => (product < 0 ? 1 / (1 - product) : 1 + product),
    words: (product) =>
      `${product < 0 ? "1 / (1 - p)" : "1 + p"}, for the dot product p = ${product}`,
  },
  euclidean: {
    score: (closeness) => 1 / (1 - 2 * closeness),
    words: (closeness) => `1 / (1 + d²), for the distance d = ${Math.sqrt(0 - 2 * closeness)}`,
  },
};

/**
 * Gives neighbours their scores. Hits are ordered by 32-bit scores, so where rounding would make
 * two different distances tie, the farther one gets the next lower float.
 */
function scored(neighbours: readonly Neighbour[], { field, shape }: VectorRequest["knn"]): Found[] {
  const { score: scoreOf, words } = SCORES[shape.metric];
  let ceiling = Number.POSITIVE_INFINITY;
  return neighbours.map(({ leaf, doc, closeness }, i) => {
    if (closeness !== neighbours[i - 1]?.closeness) {
      ceiling = Math.fround(Math.min(scoreOf(closeness), ceiling * (1 - 2 ** -23)));
    }
    const score = ceiling;
    const explain = () => ({
      value: score,
      description: `${words(closeness)} in ${quote(field)}`,
      details: [],
    });
    return { leaf, doc, score, explain };
  });
}

/** Reciprocal rank fusion. Each list is best first. */
function fuse(
  lists: readonly { name: string; weight: number; hits: readonly Found[] }[],
  constant: number,
): Found[] {
  const fused = new Map<
    string,
    { hit: Found; rank: number; name: string; weight: number; value: number }[]
  >();
  for (const { name, weight, hits } of lists) {
    for (const [i, hit] of hits.entries()) {
      const part = { hit, rank: i + 1, name, weight, value: weight / (constant + i + 1) };
      const key = `${hit.leaf}:${hit.doc}`;
      if (!fused.get(key)?.push(part)) fused.set(key, [part]);
    }
  }
  return [...fused.values()].map((parts) => {
    const score = Math.fround(parts.reduce((sum, part) => sum + part.value, 0));
    const details = () =>
      parts.map(({ hit, rank, name, weight, value }) => ({
        value,
        description: `${weight} / (${constant} + ${rank}), for rank ${rank} by ${name}`,
        details: [hit.explain()],
      }));
    return {
      ...parts[0].hit,
      score,
      explain: () => ({ value: score, description: "sum of", details: details() }),
    };
  });
}

/**
 * The hits that the later tiers add to the first, best first. A hit that an earlier tier has missed
 * may deserve a higher score than those before it, and then gets the next lower one instead.
 */
function laterHits([first, ...later]: readonly Found[][]): Found[] {
  const keyOf = ({ leaf, doc }: Found) => `${leaf}:${doc}`;
  const seen = new Set(first.map(keyOf));
  let ceiling = first.reduce((low, { score }) => Math.min(low, score), Number.MAX_VALUE);
  const added: Found[] = [];
  for (const hit of later.flatMap((hits) => hits.toSorted(compareScored))) {
    if (seen.size === seen.add(keyOf(hit)).size) continue;
    ceiling = Math.fround(Math.min(hit.score, ceiling * (1 - 2 ** -23)));
    const score = ceiling;
    const description = "lowered to follow the hits of earlier pages, from";
    const explain = () => ({ value: score, description, details: [hit.explain()] });
    added.push(score === hit.score ? hit : { ...hit, score, explain });
  }
  return added;
}

/** Goes through hits of one leaf that are known in advance, in the order of their documents. */
class FoundScorer extends Scorer {
  readonly cost: number;
  private next = 0;

  constructor(private readonly hits: readonly Found[]) {
    super();
    this.cost = hits.length;
  }

  advance(target: number): number {
    while (this.hits[this.next]?.doc < target) this.next++;
    this.doc = this.hits[this.next]?.doc ?? NO_MORE_DOCS;
    return this.doc;
  }

  score(): number {
    return this.hits[this.next].score;
  }

  maxScore(): number {
    return Number.POSITIVE_INFINITY;
  }
}

/**
 * A `knn` or `hybrid` query. It finds its hits while it loads, and they are then all that it
 * matches: sorting, facets and paging work on them as on the matches of any query.
 */
export class VectorMatcher {
  report: VectorReport | undefined;
  further: Found[] | undefined;
  private readonly request: VectorRequest;
  private readonly filter: PreparedQuery | undefined;
  private readonly text: PreparedQuery | undefined;
  private readonly retriever: Retriever;
  private leaves: readonly (Leaf | undefined)[] = [];
  /** By leaf, in the order of their documents. */
  private found: Found[][] = [];

  constructor(
    private readonly scope: QueryScope,
    query: VectorQuery,
    options: QueryOptions,
    reach: Reach,
  ) {
    this.request = vectorRequest(scope, query, reach);
    this.retriever = scope.retriever?.(options.filter) ?? { nearest, byText: (own) => own() };
    const { fusion } = this.request;
    this.filter =
      options.filter === undefined ? undefined : new PreparedQuery(scope, { all: {} }, options);
    this.text = fusion && new PreparedQuery(scope, fusion.text, options);
  }

  async open(
    handles: readonly (LeafHandle | undefined)[],
    _scoring: boolean,
    io: Io,
  ): Promise<readonly (Leaf | undefined)[]> {
    [this.leaves] = await Promise.all([
      this.filter?.open(handles, false, io) ??
        Promise.all(
          handles.map(
            async (handle) => handle && withJsonNames(await handle.open(io), this.scope.fields),
          ),
        ),
      this.text?.open(handles, true, io),
    ]);
    return this.leaves;
  }

  async load(io: Io): Promise<void> {
    const { filter, text, leaves, retriever } = this;
    const { knn, fusion, tiers, reached } = this.request;
    const passing =
      filter && Promise.resolve(filter.load(io)).then(() => (leaf: number) => filter.matches(leaf));
    const [searches, byText] = await Promise.all([
      Promise.all(
        tiers.map(({ k }) => retriever.nearest(leaves, { ...knn, k, filter: passing }, io)),
      ),
      text
        ? retriever
            .byText(() => this.rankText(text, tiers[tiers.length - 1].window, io))
            .then((hits) =>
              hits.map((hit) => ({ ...hit, explain: () => text.explain(hit.leaf, hit.doc) })),
            )
        : [],
      passing,
    ]);
    const rankings = searches.map(({ neighbours }, tier) => {
      const hits = scored(neighbours, knn);
      if (!fusion) return hits;
      const lists = [
        { name: "text", weight: fusion.weights.text, hits: byText.slice(0, tiers[tier].window) },
        { name: "vector", weight: fusion.weights.knn, hits },
      ];
      return fuse(lists, fusion.rankConstant);
    });
    const later = laterHits(rankings);
    const isOwn = ({ leaf }: Found) => leaf in leaves;
    let [hits] = rankings;
    // A hybrid query matches its first tier alone, so that its total is the same on every page.
    if (!fusion) hits = [...hits, ...later].slice(0, reached);
    else if (reached !== undefined && hits.length >= tiers[0].window)
      this.further = later.filter(isOwn);
    this.report = searches[searches.length - 1].report;
    this.found = leaves.map(() => []);
    for (const hit of hits.filter(isOwn).sort((a, b) => a.doc - b.doc))
      this.found[hit.leaf].push(hit);
  }

  scorer(leaf: number): Scorer | undefined {
    return this.found[leaf].length > 0 ? new FoundScorer(this.found[leaf]) : undefined;
  }

  matches(leaf: number): BitSet | undefined {
    return this.scorer(leaf)?.liveMatches((this.leaves[leaf] as Leaf).maxDoc, undefined);
  }

  count(): number {
    return this.found.reduce((sum, hits) => sum + hits.length, 0);
  }

  explain(leaf: number, doc: number): Explanation {
    const isIt = (hit: Found) => hit.leaf === leaf && hit.doc === doc;
    return ([...this.found[leaf], ...(this.further ?? [])].find(isIt) as Found).explain();
  }

  queryTerms(): QueryTerms[] {
    return this.text?.queryTerms() ?? [];
  }

  private async rankText(text: PreparedQuery, window: number, io: Io): Promise<ScoredDoc[]> {
    await text.load(io);
    const top = new TopScores(window, 0);
    const yieldBudget = new YieldBudget(io);
    for (const [leafOrd, leaf] of this.leaves.entries()) {
      const scorer = leaf && text.scorer(leafOrd);
      if (!scorer) continue;
      top.enter(leafOrd, leaf.deleted);
      await collectInSlices(scorer, top, leaf.maxDoc, yieldBudget);
    }
    return top.results();
  }
}
