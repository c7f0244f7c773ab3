import type { PlacedToken } from "../../analysis/analyze.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import type { QueryTerms } from "../plans/plan.js";

/**
 * Part of a text that matches. `clause` numbers the query clause that matched, so that snippets can
 * prefer passages with different clauses.
 */
export interface Span {
  start: number;
  end: number;
  readonly clause: number;
}

/** Thousands of phrases may each match all through a text. No more matches are looked for. */
const MAX_SPANS = 500_000;

/**
 * Terms to mark. With a `grade`, they stand for `count` words of the query from `first` on, and are
 * not marked in a text that has those words at a lower cost. The cheapest must come first.
 */
export type GradedTerms = QueryTerms & {
  readonly grade?: { readonly first: number; readonly count: number; readonly cost: number };
};

type Phrase = Extract<QueryTerms, { slop: number }>;

/**
 * Adds the spans where a phrase matches. Each occurrence of a term proposes a start for the phrase:
 * its position minus its offset in the phrase. The phrase matches where all its terms, on different
 * tokens, propose starts within `slop` of one another.
 */
async function phraseSpans(
  { terms, slop }: Phrase,
  byTerm: Map<string, PlacedToken[]>,
  clause: number,
  into: Span[],
  yieldBudget: YieldBudget,
): Promise<void> {
  const lists = terms.map(({ term }) => byTerm.get(term) ?? []);
  if (lists.some((list) => list.length === 0)) return;
  const proposal = (t: number, i: number) =>
    (lists[t][i]?.position ?? Number.POSITIVE_INFINITY) - terms[t].position;
  const beginnings = new Set<number>();
  for (const [t, list] of lists.entries()) {
    while (yieldBudget.due) await yieldBudget.pause();
    for (let i = 0; i < list.length; i++) beginnings.add(proposal(t, i));
  }
  const firsts = terms.map(() => 0);
  const marked = terms.map(() => 0);
  for (const begin of [...beginnings].sort((a, b) => a - b)) {
    while (yieldBudget.due) await yieldBudget.pause();
    if (into.length > MAX_SPANS) return;
    const taken = new Set<PlacedToken>();
    const chosen: number[] = [];
    for (const [t, list] of lists.entries()) {
      while (proposal(t, firsts[t]) < begin) firsts[t]++;
      let i = firsts[t];
      while (taken.has(list[i])) i++;
      if (proposal(t, i) > begin + slop) break;
      taken.add(list[i]);
      chosen.push(i);
    }
    if (chosen.length < terms.length) continue;
    if (slop === 0) {
      const tokens = [...taken];
      into.push({
        start: Math.min(...tokens.map(({ start }) => start)),
        end: Math.max(...tokens.map(({ end }) => end)),
        clause,
      });
      continue;
    }
    for (const [t, list] of lists.entries()) {
      for (
        marked[t] = Math.max(marked[t], chosen[t]);
        proposal(t, marked[t]) <= begin + slop;
        marked[t]++
      ) {
        into.push({ start: list[marked[t]].start, end: list[marked[t]].end, clause });
      }
    }
  }
}

/** Where the tokens of one text match, in order. Spans that overlap or touch are joined. */
export async function findSpans(
  tokens: readonly PlacedToken[],
  queryTerms: readonly GradedTerms[],
  yieldBudget: YieldBudget,
): Promise<Span[]> {
  const byTerm = new Map<string, PlacedToken[]>();
  for (const token of tokens)
    if (!byTerm.get(token.term)?.push(token)) byTerm.set(token.term, [token]);
  const spans: Span[] = [];
  const marked = new Set<string>();
  /** Marks one clause, and returns whether the text has it. */
  const mark = async (wanted: QueryTerms, clause: number) => {
    const before = spans.length;
    if ("terms" in wanted && wanted.terms.length > 1) {
      await phraseSpans(wanted, byTerm, clause, spans, yieldBudget);
      return spans.length > before;
    }
    const terms =
      "terms" in wanted
        ? [wanted.terms[0].term].filter((term) => byTerm.has(term))
        : [...byTerm.keys()].filter((term) => wanted.accepts(term));
    // A later clause would only mark the same tokens again.
    for (const term of terms.filter((each) => !marked.has(each))) {
      marked.add(term);
      for (const { start, end } of byTerm.get(term) ?? []) spans.push({ start, end, clause });
    }
    return terms.length > 0;
  };
  /** For each graded word of the query, the lowest cost at which the text has it. */
  const costs: number[] = [];
  for (const [clause, wanted] of queryTerms.entries()) {
    while (yieldBudget.due) await yieldBudget.pause();
    if (spans.length > MAX_SPANS) break;
    const { first = 0, count = 0, cost = 0 } = wanted.grade ?? {};
    const words = Array.from({ length: count }, (_, i) => first + i);
    if (count > 0 && words.every((word) => costs[word] < cost)) continue;
    if (await mark(wanted, wanted.grade?.first ?? clause))
      for (const word of words) costs[word] ??= cost;
  }
  const joined: Span[] = [];
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && span.start <= last.end) last.end = Math.max(last.end, span.end);
    else if (span.end > span.start) joined.push(span);
  }
  return joined;
}
