// Typed numbers, in number and date fields.

import type { Plan } from "../plans/plan.js";
import { type Context, knownField } from "../query/context.js";
import { Budget } from "../query/limits.js";
import { anyOfValues, rangePlan } from "../query/values.js";
import { COSTS, type ValueReading } from "./reading.js";
import type { TypedWord } from "./words.js";

const YEAR_DIGITS = 4;
const isYear = (text: string) => /^[12]\d{3}$/.test(text);

export interface ValueTarget {
  readonly name: string;
  readonly weight: number;
}

export function holdsValues(context: Pick<Context, "scope">, name: string): boolean {
  const { type } = knownField(context.scope, name);
  return type === "number" || type === "date";
}

/**
 * The plans that find the typed numbers in some fields. With `yearsOnly`, other numbers are not
 * looked for.
 */
export function valueReadings(
  outer: Context,
  targets: readonly ValueTarget[],
  words: readonly TypedWord[],
  yearsOnly: boolean,
): ValueReading<Plan>[] {
  const readings: ValueReading<Plan>[] = [];
  for (const { name, weight } of targets) {
    const isDate = knownField(outer.scope, name).type === "date";
    // With a budget of its own, no plan here rules out a segment, nor exceeds the query's limits.
    const context = { ...outer, budget: new Budget(), spelled: true };
    for (const [word, { text, unfinished }] of words.entries()) {
      if (!/^\d{1,15}(\.\d{1,15})?$/.test(text)) continue;
      if (isYear(text) || !(isDate || yearsOnly))
        readings.push({
          word,
          weight,
          cost: COSTS.whole,
          matches: anyOfValues(context, name, [text]),
        });
      // After other words, "19" may be the beginning of a year.
      const [gte, lte] = ["0", "9"].map((digit) => text.padEnd(YEAR_DIGITS, digit));
      const completes = unfinished && word > 0 && outer.options.prefix !== false;
      if (completes && text.length > 1 && gte !== text && isYear(gte)) {
        const matches = rangePlan(context, name, { gte, lte });
        readings.push({ word, weight, cost: COSTS.completion, matches });
      }
    }
  }
  return readings;
}
