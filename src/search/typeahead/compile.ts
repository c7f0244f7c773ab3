import { anyOf } from "../plans/boolean.js";
import type { Plan } from "../plans/plan.js";
import { type Context, targetsOf } from "../query/context.js";
import { TypeaheadPlan } from "./plan.js";
import { holdsValues, type ValueTarget, valueReadings } from "./values.js";
import { readTypedText } from "./words.js";

/** The plan for the text of a search box. It applies `filter` itself, and refuses no text. */
export function typeaheadPlan(context: Context, text: string, filter: Plan | undefined): Plan {
  const { scope, options } = context;
  const { fields } = options;
  const named: ValueTarget[] = Array.isArray(fields)
    ? Array.from(new Set(fields), (name) => ({ name, weight: 1 }))
    : Object.entries(fields ?? {}).map(([name, weight]) => ({ name, weight }));
  const withValues = named.filter(({ name }) => holdsValues(context, name));
  const withTerms = named.filter(
    (target) => !withValues.includes(target) || scope.analyzers.has(target.name),
  );
  const targets = targetsOf(
    scope,
    fields && Object.fromEntries(withTerms.map(({ name, weight }) => [name, weight])),
  );
  const highest = Math.max(...named.map(({ weight }) => weight), 0) || 1;
  const scaled = <T extends ValueTarget>(target: T): T => ({
    ...target,
    weight: target.weight / highest,
  });
  const typed = readTypedText(text);
  const { words } = typed;
  if (words.length === 0) return anyOf([]);
  // Where no fields are named, a year among other words may be that of any number or date field.
  const unnamed = fields || words.length === 1 ? [] : Object.keys(scope.fields);
  const yearFields = unnamed.flatMap((name) =>
    holdsValues(context, name) ? { name, weight: 1 } : [],
  );
  return new TypeaheadPlan({
    context,
    typed,
    targets: targets.map(scaled),
    values: valueReadings(context, withValues.map(scaled), words, false),
    widerValues: valueReadings(context, yearFields, words, true),
    filter,
  });
}
