import type { Bits } from "../../codec/bits.js";
import { openLeaves } from "../../reader/reader.js";
import type { Leaf, LeafHandle } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import type { Explanation, Plan, Sought } from "../plans/plan.js";
import type { Scorer } from "../scorers/scorer.js";
import { compile, type QueryScope } from "./compile.js";
import type { QueryOptions } from "./options.js";
import type { Query } from "./query.js";

/** A query with its options, checked and analyzed for one search. Call `open`, then `load`; the rest is synchronous. */
export class PreparedQuery {
  private readonly plan: Plan;
  private leaves: Leaf[] = [];
  private scoring = false;

  constructor(scope: QueryScope, query: Query, _options: QueryOptions = {}) {
    this.plan = compile(scope, query);
  }

  /** Opens the leaves, in one round. Those that are ruled out are `undefined`. */
  async open(handles: readonly LeafHandle[], scoring: boolean, io: Io): Promise<readonly (Leaf | undefined)[]> {
    this.scoring = scoring;
    this.leaves = await openLeaves({ leaves: handles }, io);
    return this.leaves;
  }

  /** After `open`: false if no document of this column block can match. */
  mayMatchBlock(_leaf: number, _block: number): boolean {
    return true;
  }

  load(io: Io): Promise<unknown> | undefined {
    return this.plan.load(this.leaves, this.scoring, io);
  }

  /** A new scorer, which knows nothing of deletions, or `undefined` if nothing in the leaf can match. */
  scorer(leaf: number): Scorer | undefined {
    return this.plan.scorer(leaf);
  }

  /** The live matches, in a new set, or `undefined` if there can be none. */
  matches(leaf: number): Bits | undefined {
    return this.scorer(leaf)?.liveMatches(this.leaves[leaf].maxDoc, this.leaves[leaf].deleted);
  }

  /** How many live documents match. */
  count(): number {
    return this.leaves.reduce((sum, leaf, i) => sum + (this.scorer(i)?.count(leaf.maxDoc, leaf.deleted) ?? 0), 0);
  }

  /** For a match of a query that was opened for scoring. */
  explain(leaf: number, doc: number): Explanation {
    const scorer = this.scorer(leaf);
    return { value: scorer?.advance(doc) === doc ? scorer.score() : 0, description: "the query", details: [] };
  }

  /** What the query looks for, without its filters and exclusions. */
  sought(): Sought[] {
    return [];
  }
}
