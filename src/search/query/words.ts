import { normalizePattern, tokenize } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { PatternPlan } from "../plans/expansion.js";
import { FuzzyPlan } from "../plans/fuzzy.js";
import type { Plan } from "../plans/plan.js";
import { allowPattern, type Context, type Target } from "./context.js";
import type { OptionalClauses } from "./minimum.js";
import { EditsPattern, editsFor } from "./patterns/edits.js";
import { prefixPattern } from "./patterns/ranges.js";
import {
  addPlaces,
  bestOfPlans,
  type PhraseSlot,
  rulesAt,
  termsPlan,
  variantsOf,
} from "./phrases.js";
import type { WordOptions } from "./query.js";

export interface Matching extends Pick<WordOptions, "fuzzy" | "prefix"> {
  /** Whether a long run of a script without spaces may match in part. */
  readonly partial: boolean;
}

/** Adds the ways in which each word can match, in each field, to `into`. */
export function addWords(
  into: OptionalClauses,
  context: Context,
  targets: readonly Target[],
  words: readonly string[],
  matching: Matching,
): void {
  const start = into.length;
  for (const target of targets) {
    const { analyzer } = target;
    const places: PhraseSlot[] = [];
    into.length = start;
    for (const word of words) {
      const offset = into.reserve(word.length);
      if (analyzer) addPlaces(analyzer, word, offset, places, into.dropped);
      else if (word !== "")
        places.push({ term: word, position: 0, start: offset, end: offset + word.length });
    }
    addRuns(into, context, target, places, matching);
    if (matching.prefix) addPrefix(into, context, target, words[words.length - 1]);
  }
}

/** Tokens that touch come from a script without spaces, and make one word. */
function addRuns(
  into: OptionalClauses,
  context: Context,
  target: Target,
  places: readonly PhraseSlot[],
  matching: Matching,
): void {
  const table = target.analyzer && context.synonyms?.tableFor(target.analyzer);
  const add = (plan: Plan, first: number, end: number) =>
    into.add(plan, places[first].start, places[end - 1].end);
  const touches = (at: number) => at < places.length && places[at].start === places[at - 1].end;
  for (let first = 0, end = 1; first < places.length; first = end++) {
    while (touches(end)) end++;
    const run = places.slice(first, end);
    const maxEdits = run.length === 1 ? editsFor(run[0].term, matching.fuzzy) : 0;
    const plans = variantsOf(run, table).map((terms, i) =>
      i === 0 && maxEdits > 0
        ? fuzzyPlan(context, target, terms[0].term, maxEdits)
        : termsPlan(context, target, terms),
    );
    add(bestOfPlans(plans), first, end);

    const piece = matching.partial ? pieceLength(run) : 0;
    for (let at = first; piece > 0 && at + piece <= end; at++) {
      add(termsPlan(context, target, places.slice(at, at + piece)), at, at + piece);
    }
    // The variants above hold the synonyms within one word. Those for several words stand beside
    // these words.
    for (let at = first; table && at < (piece > 0 ? end : first + 1); at++) {
      for (const { terms, alternatives } of rulesAt(table, places, at)) {
        const last = at + terms.length;
        if (last > end ? piece === 0 && touches(last) : piece === 0 || terms.length === run.length)
          continue;
        add(bestOfPlans(alternatives.map((other) => termsPlan(context, target, other))), at, last);
      }
    }
  }
}

/**
 * A run that is longer than a word is likely a sentence, and is also searched in overlapping pieces
 * of this length. It is 0 for a short run. The scripts of South East Asia spell sounds, so their
 * words have more characters.
 */
function pieceLength(run: readonly PhraseSlot[]): number {
  if (run.length <= 4) return 0;
  if (!/[\u0e00-\u1aaf\uaa60-\uaadf]/.test(run[0].term)) return 2;
  return run.length <= 6 ? 0 : 3;
}

export function fuzzyPlan(
  context: Context,
  target: Target,
  word: string,
  maxEdits: number,
  prefixLength = 0,
): Plan {
  const limit = allowPattern(context);
  return new FuzzyPlan(
    target.name,
    new EditsPattern(word, { maxEdits, prefixLength }),
    limit,
    context.boost * target.weight,
  );
}

/**
 * Where the word that someone is still typing begins: the last token, if it ends the text and
 * stands alone.
 */
function unfinishedStart(analyzer: Analyzer | undefined, text: string): number | undefined {
  if (!analyzer) return text === "" ? undefined : 0;
  const [last, before] = tokenize(analyzer, text).reverse();
  return last?.end === text.length && last.start < last.end && before?.end !== last.start
    ? last.start
    : undefined;
}

function addPrefix(into: OptionalClauses, context: Context, target: Target, text: string): void {
  const { name, analyzer, weight } = target;
  const start = unfinishedStart(analyzer, text);
  if (start === undefined) return;
  const prefix = analyzer ? normalizePattern(analyzer, text.slice(start)) : text;
  const end = into.length - 1;
  const plan = new PatternPlan(
    name,
    prefixPattern(prefix),
    allowPattern(context),
    context.boost * weight,
  );
  into.add(plan, end - text.length + start, end);
}
