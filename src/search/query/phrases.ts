import { filterTerm, tokenize } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { AlternativesPlan } from "../plans/alternatives.js";
import type { PlacedTerm, Plan } from "../plans/plan.js";
import { TermsPlan } from "../plans/terms.js";
import type { Context, Target } from "./context.js";
import { LIMITS } from "./limits.js";
import type { SynonymRule, SynonymTable } from "./synonyms.js";

/** A stretch of the text that was searched for. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/**
 * One position of analyzed text. An analyzer may put `others` there too, and any of them will do.
 */
export interface PhraseSlot extends PlacedTerm, Span {
  others?: string[];
}

/** Appends the places of a text that begins at `offset`, and the spans of its stop words. */
export function addPlaces(
  analyzer: Analyzer,
  text: string,
  offset: number,
  places: PhraseSlot[],
  dropped?: Span[],
): void {
  let last: PhraseSlot | undefined;
  for (const token of tokenize(analyzer, text)) {
    const term = filterTerm(analyzer, token.term);
    const start = offset + token.start;
    const end = Math.max(start + 1, offset + token.end);
    if (term === undefined) {
      dropped?.push({ start, end });
    } else if (last?.position === token.position) {
      if (term !== last.term) last.others = [...(last.others ?? []), term];
    } else {
      last = { term, position: token.position, start, end, others: undefined };
      places.push(last);
    }
  }
}

/** The rules that match from this place on, the longest first. */
export function rulesAt(
  table: SynonymTable | undefined,
  places: readonly PhraseSlot[],
  at: number,
): readonly SynonymRule[] {
  return (
    table
      ?.get(places[at].term)
      ?.filter(({ terms }) => terms.every((term, i) => places[at + i]?.term === term)) ?? []
  );
}

/**
 * The phrase itself, then the phrases that synonyms and shared positions make of it, as long as
 * those are few.
 */
export function variantsOf(
  places: readonly PhraseSlot[],
  table: SynonymTable | undefined,
): (readonly PlacedTerm[])[] {
  if (!table && !places.some((place) => place.others)) return [places];
  // An alternative of another length shifts all that follows it.
  let variants: { terms: PlacedTerm[]; shift: number }[] = [{ terms: [], shift: 0 }];
  for (let at = 0; at < places.length; ) {
    const [rule] = rulesAt(table, places, at);
    const own = places.slice(at, at + (rule?.terms.length ?? 1));
    const { position, others = [] } = own[0];
    const stacked = own.length > 1 ? [] : others.map((term) => [{ term, position: 0 }]);
    const choices = [...stacked, ...(rule?.alternatives ?? [])];
    const fits =
      own.length === places.length ||
      variants.length * (1 + choices.length) <= LIMITS.phraseVariants;
    const width = own[own.length - 1].position - position;
    const added = (fits ? choices : []).flatMap((choice) =>
      variants.map(({ terms, shift }) => ({
        terms: [
          ...terms,
          ...choice.map((word) => ({
            term: word.term,
            position: position + shift + word.position,
          })),
        ],
        shift: shift + choice[choice.length - 1].position - width,
      })),
    );
    for (const { terms, shift } of variants) {
      for (const word of own) terms.push({ term: word.term, position: word.position + shift });
    }
    variants = [...variants, ...added];
    at += own.length;
  }
  return variants.map(({ terms }) => terms);
}

export function termsPlan(
  context: Context,
  target: Target,
  terms: readonly PlacedTerm[],
  slop = 0,
): Plan {
  context.budget.spend("terms", terms.length);
  if (slop > 0) context.budget.hasSloppyPhrase = true;
  return new TermsPlan(target.name, terms, context.boost * target.weight, slop);
}

export function bestOfPlans(plans: readonly Plan[]): Plan {
  return plans.length === 1 ? plans[0] : new AlternativesPlan(plans);
}

/** `undefined` if the text has no terms. In a keyword field it is one value. */
export function phrasePlan(
  context: Context,
  target: Target,
  text: string,
  slop = 0,
): Plan | undefined {
  const { analyzer } = target;
  if (!analyzer) return termsPlan(context, target, [{ term: text, position: 0 }]);
  const places: PhraseSlot[] = [];
  addPlaces(analyzer, text, 0, places);
  if (places.length === 0) return undefined;
  const variants = variantsOf(places, context.synonyms?.tableFor(analyzer));
  return bestOfPlans(variants.map((terms) => termsPlan(context, target, terms, slop)));
}
