import { BitSet } from "../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS } from "../../codec/columns.js";
import { withJsonNames } from "../../reader/json-leaf.js";
import type { Leaf, LeafHandle } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { YieldBudget } from "../../store/yield-budget.js";
import { PartialSearch } from "../collectors/top-partial.js";
import { ColumnPasses } from "../column-blocks.js";
import { SCORER_BYTES } from "../memory.js";
import { blockOf } from "../plans/columns.js";
import type { Explanation, Plan, PlanContext, QueryTerms } from "../plans/plan.js";
import { type Demand, ReadPlanner } from "../plans/read-planner.js";
import { BitsScorer, RecordedScorer } from "../scorers/constant.js";
import type { Scorer } from "../scorers/scorer.js";
import { type Recording, record } from "../scorers/sliced.js";
import { type Weigh, weigherOf } from "../similarity.js";
import { Batches } from "../stopping.js";
import { compile, type QueryScope } from "./compile.js";
import type { QueryOptions } from "./options.js";
import type { Query } from "./query.js";

const LOOKUPS_PER_TURN = 1024;
const MANY_SCORERS = 512;

/**
 * A query that has been compiled for one search. It is the entry to this folder: `compile` parses
 * and analyzes the query into a `Plan`, and this class loads that plan and hands its scorers to the
 * collectors. Call `open`, then `load`. The other methods do no I/O.
 */
export class PreparedQuery {
  /** Set by `load` if it has left parts of long lists unread. */
  partial: PartialSearch | undefined;
  readonly warnings: readonly string[];
  private readonly plan: Plan;
  private readonly usesBounds: boolean;
  private readonly costly: boolean;
  private readonly scorers: number;
  private readonly weigh: Weigh;
  private leaves: readonly (Leaf | undefined)[] = [];
  private ruledOut: readonly Leaf[] = [];
  private blocks: readonly (BitSet | undefined)[] = [];
  private scoring = false;
  private recordings: (Recording | undefined)[] | undefined;

  constructor(
    private readonly scope: QueryScope,
    query: Query,
    options: QueryOptions = {},
  ) {
    ({
      plan: this.plan,
      usesBounds: this.usesBounds,
      costly: this.costly,
      scorers: this.scorers,
      warnings: this.warnings,
    } = compile(scope, query, options));
    this.weigh = weigherOf(options.similarity);
  }

  get usesStatistics(): boolean {
    return this.plan.usesStatistics;
  }

  /**
   * Opens the leaves, in one round. Those that are ruled out are `undefined`, and are opened only
   * if their terms' statistics are needed for the scores of the others.
   */
  async open(
    handles: readonly (LeafHandle | undefined)[],
    scoring: boolean,
    io: Io,
  ): Promise<readonly (Leaf | undefined)[]> {
    if (!this.usesBounds)
      return this.use(await Promise.all(handles.map((handle) => handle?.open(io))), scoring, io);
    const possible = handles.map((handle) => handle && this.plan.mayMatch(handle));
    const all = scoring && possible.includes(true) && this.plan.usesStatistics;
    return this.use(
      await Promise.all(
        handles.map((handle, i) => (all || possible[i] ? handle?.open(io) : undefined)),
      ),
      scoring,
      io,
    );
  }

  /** Use this instead of `open` when the leaves are already open. */
  async use(
    given: readonly (Leaf | undefined)[],
    scoring: boolean,
    io: Io,
  ): Promise<readonly (Leaf | undefined)[]> {
    const opened = given.map((leaf) => leaf && withJsonNames(leaf, this.scope.fields));
    this.scoring = scoring;
    this.leaves = opened;
    if (this.usesBounds) {
      const yieldBudget = new YieldBudget(io);
      const blocks: (BitSet | undefined)[] = [];
      for (const leaf of opened)
        blocks.push(leaf && (await this.possibleBlocks(leaf, yieldBudget)));
      this.blocks = blocks;
      this.leaves = opened.map((leaf, i) => (this.blocks[i]?.count() ? leaf : undefined));
      const needed = this.leaves.some((leaf) => leaf !== undefined);
      this.ruledOut = opened.filter((leaf, i): leaf is Leaf => needed && leaf !== this.leaves[i]);
    }
    return this.leaves;
  }

  /**
   * Takes one round, or two if a pattern must be looked for in the lexicon first. A caller that
   * states its `demand` must afterwards complete the search through `partial`, if that is set.
   */
  async load(io: Io, demand?: Demand): Promise<void> {
    const { leaves, ruledOut, blocks, weigh } = this;
    const yieldBudget = new YieldBudget(io);
    const recorded = this.costly && yieldBudget.stoppable;
    // Compiling this many clauses has taken a turn, and the search's time may be up.
    if (recorded && this.scorers > MANY_SCORERS) await yieldBudget.pause();
    const source: PlanContext = {
      leaves,
      ruledOut,
      blocks,
      secondRound: [],
      columnPasses: new ColumnPasses(yieldBudget),
      lookups: recorded ? new Batches(yieldBudget, LOOKUPS_PER_TURN) : undefined,
      statistics: this.scope.statistics?.(),
      weigh,
      yieldBudget,
      io,
    };
    const searched = leaves.filter((leaf) => leaf).length + ruledOut.length;
    io.memory?.charge(this.scorers * searched * SCORER_BYTES, "query");
    const planner = demand && !recorded ? new ReadPlanner(io, demand) : undefined;
    await this.plan.load(source, this.scoring, planner?.root);
    this.partial =
      planner?.partial &&
      new PartialSearch(planner.partial, leaves, (leaf) => this.scorer(leaf), yieldBudget);
    if (source.secondRound.length > 0) await Promise.all(source.secondRound.map((read) => read()));
    if (recorded) await this.record(yieldBudget);
  }

  /**
   * A new scorer, which knows nothing of deletions, or `undefined` if nothing in the leaf can
   * match.
   */
  scorer(leaf: number): Scorer | undefined {
    const recording = this.recordings?.[leaf];
    if (!recording) return this.leaves[leaf] && this.plan.scorer(leaf);
    const { docs, scores } = recording;
    return scores ? new RecordedScorer(docs, scores) : new BitsScorer(docs, 0);
  }

  /** The live matches, in a new set, or `undefined` if there can be none. */
  matches(leafOrd: number): BitSet | undefined {
    const leaf = this.leaves[leafOrd];
    return leaf && this.scorer(leafOrd)?.liveMatches(leaf.maxDoc, leaf.deleted);
  }

  /** How many live documents match. */
  count(): number {
    return this.leaves.reduce(
      (sum, leaf, i) => sum + ((leaf && this.scorer(i)?.count(leaf.maxDoc, leaf.deleted)) ?? 0),
      0,
    );
  }

  /** For a match of a query that was opened for scoring. */
  explain(leaf: number, doc: number): Explanation {
    const explanation = this.plan.explain(leaf, doc);
    return { ...explanation, value: Math.fround(explanation.value) };
  }

  /** What the query looks for, without its filters and exclusions. */
  queryTerms(): QueryTerms[] {
    return this.plan.queryTerms();
  }

  private async record(yieldBudget: YieldBudget): Promise<void> {
    this.recordings = [];
    for (const [leafOrd, leaf] of this.leaves.entries()) {
      this.recordings.push(
        leaf &&
          (await record(
            (slice) => this.plan.scorer(leafOrd, slice),
            leaf.maxDoc,
            this.scoring,
            yieldBudget,
          )),
      );
    }
  }

  private async possibleBlocks(leaf: Leaf, yieldBudget: YieldBudget): Promise<BitSet> {
    const blocks = new BitSet(Math.ceil(leaf.maxDoc / COLUMN_BLOCK_DOCS));
    for (let block = 0; block < blocks.size; block++) {
      while (this.costly && yieldBudget.due) await yieldBudget.pause();
      if (this.plan.mayMatch(blockOf(leaf, block))) blocks.add(block);
    }
    return blocks;
  }
}
