import { AtLeastPlan, allOf, anyOf, BooleanPlan } from "../plans/boolean.js";
import type { Plan } from "../plans/plan.js";
import type { MinimumShouldMatch } from "./query.js";
import type { Span } from "./slots.js";

/**
 * Resolves `wanted` to a number of clauses. It is capped at `count`, so that one setting serves
 * short and long queries.
 */
export function minimumOf(wanted: MinimumShouldMatch, count: number): number {
  const given = typeof wanted === "number" ? wanted : Number.parseFloat(wanted);
  const share =
    typeof wanted === "number" ? Math.abs(given) : Math.floor((count * Math.abs(given)) / 100);
  return Math.max(0, Math.min(count, given < 0 ? count - share : share));
}

/**
 * Collects the optional clauses of a group, and applies `minimumShouldMatch` to them. One word
 * gives a clause in each field, and fields may tokenize it differently. So each clause records its
 * span of the query's text, and clauses whose spans overlap count as the same word.
 */
export class OptionalClauses {
  readonly plans: Plan[] = [];
  /**
   * The spans of stop words. Such a word is never required, though a field that keeps it may score
   * it.
   */
  readonly dropped: Span[] = [];
  /** The length of all text reserved so far. */
  private length = 0;
  private readonly spans: Span[] = [];

  /**
   * Reserves offsets for a text, with a gap after the previous one, and returns the first offset.
   */
  reserve(length: number): number {
    const start = this.length;
    this.length += length + 1;
    return start;
  }

  add(plan: Plan, start: number, end: number): void {
    this.plans.push(plan);
    this.spans.push({ start, end });
  }

  /** Whether any clause is for something other than a stop word. */
  get hasContent(): boolean {
    const { dropped, spans } = this;
    if (dropped.length === 0) return spans.length > 0;
    const ends = new Map(dropped.map(({ start, end }) => [start, end]));
    return spans.some(({ start, end }) => ends.get(start) !== end);
  }

  /** Adds a clause that counts as one word. */
  addClause(plan: Plan): void {
    const start = this.reserve(1);
    this.add(plan, start, start + 1);
  }

  /**
   * Returns a plan that requires `wanted` of the words, or `undefined` if that resolves to none.
   */
  atLeast(wanted: MinimumShouldMatch): Plan | undefined {
    const points = this.points();
    const minimum = minimumOf(wanted, points.length);
    if (minimum === 0) return undefined;
    const before = (offset: number) => {
      const after = points.findIndex((point) => point >= offset);
      return after < 0 ? points.length : after;
    };
    const slots = this.spans.map(({ start, end }) => ({ first: before(start), end: before(end) }));
    if (minimum === 1 && slots.every(({ first, end }) => end > first)) return anyOf(this.plans);
    if (minimum < points.length || slots.some(({ first, end }) => end > first + 1)) {
      return new AtLeastPlan(this.plans, slots, minimum);
    }
    // Each word is needed and each clause is for one of them, so a plain conjunction will do, which
    // skips better.
    const words: Plan[][] = points.map(() => []);
    const extra: Plan[] = [];
    for (const [i, { first, end }] of slots.entries())
      (end > first ? words[first] : extra).push(this.plans[i]);
    return extra.length === 0
      ? allOf(words.map(anyOf))
      : new BooleanPlan(words.map(anyOf), extra, []);
  }

  /**
   * Returns one offset for each word: the fewest offsets such that every span contains one. Offsets
   * in stop words are left out.
   */
  private points(): number[] {
    const points: number[] = [];
    for (const { start, end } of this.spans.toSorted((a, b) => a.end - b.end)) {
      if (start > (points.at(-1) ?? -1)) points.push(end - 1);
    }
    const ends = new Set(this.dropped.map(({ end }) => end - 1));
    const needed = points.filter((point) => !ends.has(point));
    return needed.length > 0 ? needed : points;
  }
}
