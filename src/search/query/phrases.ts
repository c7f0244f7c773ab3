// Compiles phrases, with the variants that synonyms and the analyzer's alternatives make of them.

import { allRevisions } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { MAX_PARTS } from "../../analysis/split.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { AlternativesPlan } from "../plans/alternatives.js";
import { allOf } from "../plans/boolean.js";
import type { PlacedTerm, Plan } from "../plans/plan.js";
import { TermsPlan } from "../plans/terms.js";
import { type Context, knownField, type Target } from "./context.js";
import { LIMITS } from "./limits.js";
import { addSlots, asParts, type PhraseSlot, type StopWord } from "./slots.js";
import type { SynonymRule, SynonymTable } from "./synonyms.js";

/** Two phrases match the same if their keys are equal. */
export function keyOf(terms: readonly PlacedTerm[]): string {
  return JSON.stringify(terms.map(({ term, position }) => [term, position - terms[0].position]));
}

/** The rules that match from this slot on, the longest first. */
export function rulesAt(
  table: SynonymTable | undefined,
  slots: readonly PhraseSlot[],
  at: number,
): readonly SynonymRule[] {
  return (
    table
      ?.get(slots[at].term)
      ?.filter(({ terms }) => terms.every((term, i) => slots[at + i]?.term === term)) ?? []
  );
}

/**
 * The phrase itself, then the phrases that synonyms and shared positions make of it, as long as
 * those are few.
 */
function withAlternatives(
  slots: readonly PhraseSlot[],
  table: SynonymTable | undefined,
): (readonly PlacedTerm[])[] {
  if (!table && !slots.some((slot) => slot.others)) return [slots];
  // An alternative of another length shifts all that follows it.
  let variants: { terms: PlacedTerm[]; shift: number }[] = [{ terms: [], shift: 0 }];
  for (let at = 0; at < slots.length; ) {
    const [rule] = rulesAt(table, slots, at);
    const own = slots.slice(at, at + (rule?.terms.length ?? 1));
    const { position, others = [] } = own[0];
    const stacked = own.length > 1 ? [] : others;
    const alternatives = rule?.alternatives ?? [];
    const fits =
      own.length === slots.length ||
      variants.length * (1 + stacked.length + alternatives.length) <= LIMITS.phraseVariants;
    const width = own[own.length - 1].position - position;
    const added = (fits ? [...stacked, ...alternatives] : []).flatMap((choice) =>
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

/** All the phrases that consecutive slots stand for. The first is the slots' own terms. */
export function variantsOf(
  analyzer: Analyzer,
  slots: readonly PhraseSlot[],
  table: SynonymTable | undefined,
): (readonly PlacedTerm[])[] {
  const variants = withAlternatives(slots, table);
  const span = slots[slots.length - 1].position - slots[0].position + 1;
  // With `splitWords`, "fetch user" also finds fetchUser.
  if (analyzer.traits?.splitWords && slots.length > 1 && slots.length === span && span <= MAX_PARTS)
    variants.push(
      asParts(
        analyzer,
        slots.map(({ word }) => word),
      ),
    );
  return variants;
}

export function hasPositions({ scope }: Context, { name }: Target): boolean {
  const field = knownField(scope, name);
  return field.type !== "text" || field.positions !== false;
}

/** One term, or a phrase of several. */
export function termsPlan(
  context: Context,
  target: Target,
  terms: readonly PlacedTerm[],
  slop = 0,
): Plan {
  context.budget.spend("terms", terms.length);
  // A field without positions can only tell that a document has all the terms.
  if (terms.length > 1 && !hasPositions(context, target)) {
    const boost = context.boost * target.weight;
    return allOf(
      terms.map(({ term }) => new TermsPlan(target.name, [{ term, position: 0 }], boost)),
    );
  }
  if (slop > 0) context.budget.hasSloppyPhrase = true;
  return new TermsPlan(target.name, terms, context.boost * target.weight, slop);
}

export function bestOfPlans(plans: readonly Plan[]): Plan {
  return plans.length === 1 ? plans[0] : new AlternativesPlan(plans);
}

/** The phrases that a text stands for in a text field, and whether it has only stop words there. */
export function phrasesOf(context: Context, analyzer: Analyzer, text: string) {
  const phrases: (readonly PlacedTerm[])[] = [];
  const stopWords: StopWord[] = [];
  for (const revision of allRevisions(analyzer)) {
    const slots: PhraseSlot[] = [];
    addSlots(revision, text, 0, slots, stopWords);
    if (slots.length > 0)
      phrases.push(...variantsOf(revision, slots, context.synonyms?.tableFor(revision)));
  }
  const onlyStopWords = phrases.length === 0 && stopWords.length > 0;
  // A lone stop word may be another word that was typed without its accents.
  if (onlyStopWords && stopWords.every(({ start }) => start === stopWords[0].start))
    for (const { terms } of stopWords)
      phrases.push(...terms.map((term) => [{ term, position: 0 }]));
  if (phrases.length < 2) return { phrases, onlyStopWords };
  return {
    phrases: [...new Map(phrases.map((terms) => [keyOf(terms), terms])).values()],
    onlyStopWords,
  };
}

/** Returns `undefined` if the text has no terms. In a keyword field, the text is one value. */
export function phrasePlan(
  context: Context,
  target: Target,
  text: string,
  slop = 0,
): Plan | undefined {
  const { analyzer } = target;
  if (!analyzer) return termsPlan(context, target, [{ term: text, position: 0 }]);
  const { phrases } = phrasesOf(context, analyzer, text);
  if (phrases.length === 0) return undefined;
  if (phrases[0].length > 1 && !hasPositions(context, target)) {
    throw new InvalidInputError(
      `field ${quote(target.name)} has "positions": false, so it cannot be searched for the phrase ` +
        `${quote(text)}: search for the words, name another field, or reindex with positions`,
    );
  }
  return bestOfPlans(phrases.map((terms) => termsPlan(context, target, terms, slop)));
}
