import type { Reader } from "../../../reader/reader.js";
import type { Io } from "../../../store/io.js";
import { type FacetFilter, selectionsOf, withSelections } from "../../facet-filter.js";
import type { MatchSet } from "../../match-sets.js";
import type { SearchQuery } from "../../matcher.js";
import { Ranking } from "../../rank.js";
import type { RankOptions } from "../../rank-options.js";
import type { Reach } from "../../vectors/request.js";
import { countFacets } from "./count.js";
import type { FacetResult } from "./counters.js";
import { type FacetPlan, type Facets, planFacets } from "./facets.js";

/**
 * The facets of one search. Most are counted over the search's own matches. A facet whose field has
 * a condition in `facetFilter` is counted over the matches of the same search without it.
 */
export class SearchFacets {
  readonly plans: readonly FacetPlan[];
  /** By the field whose condition they leave out. */
  readonly wider = new Map<string, Ranking>();

  constructor(
    reader: Reader,
    query: SearchQuery,
    options: RankOptions & { facets?: Facets; facetFilter?: FacetFilter },
    reach: Reach,
    io: Io,
  ) {
    this.plans = planFacets(options.facets as Facets, reader.fields);
    for (const [field] of selectionsOf(options)) {
      if (!this.plans.some((plan) => plan.field === field)) continue;
      const without = withSelections(options, field);
      this.wider.set(field, new Ranking(reader, query, without, reach, io, "matches"));
    }
  }

  /** Whether any facet is counted over the search's own matches. */
  get needsMatches(): boolean {
    return this.plans.some(({ field }) => !this.wider.has(field));
  }

  /** Call this beside the search's own `load`, so that they share their rounds. */
  load(): Promise<unknown> {
    return Promise.all([...this.wider.values()].map((ranking) => ranking.load()));
  }

  async count(own: Ranking): Promise<Record<string, FacetResult>> {
    const rankings = this.plans.map(({ field }) => this.wider.get(field) ?? own);
    const sets = await Promise.all(rankings.map((ranking) => ranking.gather()));
    const setsOf = (plan: FacetPlan): MatchSet[] => sets[this.plans.indexOf(plan)];
    return await countFacets(this.plans, setsOf, own.yieldBudget);
  }
}
