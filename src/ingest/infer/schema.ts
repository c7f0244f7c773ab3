// A profile → what the input adds to the schema: new fields, `coerce` on fields that are there,
// and json fields for whatever would not fit otherwise.

import {
  CATCH_ALL,
  coerceOf,
  type Field,
  type Fields,
  fieldOf,
  MAX_FIELDS,
  normalizeSchema,
} from "../../schema/schema.js";
import { collectValues } from "../../schema/values.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { located, type Warn } from "../records.js";
import { explain, FLAGS } from "./explain.js";
import { type FieldProfile, type Profile, pointOf } from "./profile.js";
import { coerceFor, dateOrderOf, inferType, keepsSpelling, specOf, suits } from "./types.js";

/** An object with this many different keys is a map, whose keys are data and not names. */
const MIN_MAP_KEYS = 100;
/** Where names are too many, only so many of the commonest get fields. Each costs every put. */
const MAX_COMMON_FIELDS = 300;
const MAX_LISTED = 10;

export interface InferenceContext {
  /** The fields that the index keeps. */
  readonly declared: Fields;
  /** The fields of an index that is being replaced. */
  readonly replaced: Fields;
  /** Whether a value that a declared field refuses is to stay a bad record. */
  readonly skipInvalid: boolean;
  /** Some of the documents that the index keeps. */
  sample(): Promise<unknown[]>;
  readonly warn: Warn;
}

/** The specs of new fields, by name. */
type Specs = Map<string, object>;

/** The names of the objects around a dotted name, from the outermost on. */
function parentsOf(name: string): string[] {
  return [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index));
}

function listOf(names: readonly string[]): string {
  const more = names.length > MAX_LISTED ? `, and ${names.length - MAX_LISTED} more` : "";
  return names.slice(0, MAX_LISTED).map(quote).join(", ") + more;
}

/** Whether a json field of the schema indexes this name already. */
function isCovered(fields: Fields, name: string): boolean {
  return [CATCH_ALL, name, ...parentsOf(name)].some(
    (each) => fieldOf(fields, each)?.type === "json",
  );
}

/** A field's `coerce` has one order for all dates, so the input's must be the same. */
function dateOrderFor({ name, strings, declared }: FieldProfile): boolean | string {
  if (!strings) return true;
  const { date } = strings.evidence;
  const current = coerceOf(declared as Field);
  const settled = current === true ? "mdy" : current;
  const order = settled || dateOrderOf(strings);
  if (order && date.possible.includes(order)) return order;
  const example = date.dispute() ?? date.decisive ?? date.firstFit;
  if (!example || strings.isIso) return current || true;
  const problem = settled
    ? `but the index reads this field's dates as ${settled}. Write them in ISO 8601`
    : `whose order of day and month is not clear. Settle it with ${FLAGS.date}`;
  const message = `field ${quote(name)} is ${quote(example.text)}, ${problem}`;
  throw new InvalidInputError(located(message, example.file, example.line));
}

/** The declared fields that need `coerce` to take the input's values as they are. */
function coercions(profile: Profile, warn: Warn): Specs {
  const specs: Specs = new Map();
  for (const field of profile.fields.values()) {
    const { name, declared, coercible, columns } = field;
    if (!declared) continue;
    const isSpelledDate = declared.type === "date" && (coercible || coerceOf(declared));
    const coerce = isSpelledDate ? dateOrderFor(field) : true;
    if (coerceOf(declared)) continue;
    const column = [...columns.values()].find((each) => keepsSpelling(each, name));
    const cell = column && (column.signs.code(name) ?? column.signs.doubt(name));
    const example = coercible ?? (cell && { ...cell, value: cell.text });
    if (!example) continue;
    specs.set(name, { ...declared, coerce });
    const message = `field ${quote(name)} has the type ${declared.type}, so ${quote(example.value)} is searched as that, and stored as it is`;
    warn(located(message, example.file, example.line));
  }
  return specs;
}

/**
 * A field for each name that has none. One that the index's documents hold was left out by choice.
 */
async function newFields(profile: Profile, context: InferenceContext) {
  const { declared, replaced } = context;
  const candidates = [...profile.fields.values()].filter(
    ({ name, declared: field }) => !field && !pointOf(declared, name) && !isCovered(declared, name),
  );
  const earlier = candidates.length > 0 ? await context.sample() : [];
  const parents = new Set(Object.keys(declared).flatMap(parentsOf));
  const specs: Specs = new Map();
  const stored: string[] = [];
  const points = new Set<string>();
  for (const field of candidates) {
    const { name } = field;
    const type = inferType(field);
    const before = fieldOf(replaced, name);
    // The parts of { lat, lon } are no fields of their own.
    if (/\.l(at|on)$/.test(name) && points.has(name.slice(0, -4))) continue;
    if (type === "geo" && field.members.has("lon")) points.add(name);
    if (before && suits(field, before)) {
      const coerce = coerceFor(field, before.type);
      specs.set(name, coerce ? { ...before, coerce } : before);
    } else if (type) {
      const values = collectValues(earlier, name, []);
      const wasObject = type !== "geo" && (parents.has(name) || values.some(isRecord));
      if (values.some((value) => !wasObject || !isRecord(value))) stored.push(name);
      else specs.set(name, specOf(field, wasObject ? "json" : type));
    }
  }
  return { candidates, specs, stored };
}

/** Gives one json field to each map, the widest first, until `specs` fit in `room`. */
function collapseMaps(candidates: readonly FieldProfile[], specs: Specs, room: number): string[] {
  const maps = candidates
    .filter(({ members }) => members.size >= MIN_MAP_KEYS)
    .sort((a, b) => Number(b.hasMore) - Number(a.hasMore) || b.members.size - a.members.size);
  const collapsed: string[] = [];
  for (const { name, hasMore } of maps) {
    if (specs.size <= room && !hasMore) break;
    if (collapsed.some((outer) => name.startsWith(`${outer}.`))) continue;
    for (const inner of specs.keys()) if (inner.startsWith(`${name}.`)) specs.delete(inner);
    specs.set(name, { type: "json" });
    collapsed.push(name);
  }
  return collapsed;
}

/** Drops all but the `count` fields with the most values. Points come first: json has none. */
function keepCommonest(profile: Profile, specs: Specs, count: number): void {
  const weightOf = (name: string) => {
    const field = profile.fields.get(name) as FieldProfile;
    if (field.kinds.has("geo") || field.isProse) return Number.MAX_VALUE;
    return [...field.columns.values()].reduce((sum, column) => sum + column.count, field.count);
  };
  const ranked = [...specs.keys()].map((name) => ({ name, weight: weightOf(name) }));
  for (const { name } of ranked.sort((a, b) => b.weight - a.weight).slice(count))
    specs.delete(name);
}

/** The fields to add to `declared`, and those of its own that change. */
export async function inferSchema(profile: Profile, context: InferenceContext): Promise<Fields> {
  const { declared, warn } = context;
  const { candidates, specs, stored } = await newFields(profile, context);
  const reasons: string[] = [];
  // One place is kept free, so that a later file can always add the catch-all.
  const room = Math.max(0, MAX_FIELDS - 1 - Object.keys(declared).length);
  const maps = collapseMaps(candidates, specs, room);
  const withMaps = {
    ...declared,
    ...Object.fromEntries(maps.map((name) => [name, { type: "json" } as Field])),
  };
  const hasUnseen = [profile.root, ...profile.fields.values()].some(
    ({ name, hasMore }) => hasMore && !isCovered(withMaps, name),
  );
  // A column that is called "*" can have no field of that name.
  if (specs.delete(CATCH_ALL) || specs.size > room || hasUnseen) {
    reasons.push(`the documents have names that do not fit in a schema of ${MAX_FIELDS} fields`);
    if (specs.size > room) keepCommonest(profile, specs, Math.min(room, MAX_COMMON_FIELDS));
  }
  for (const { name, misfit, declared: field } of profile.fields.values()) {
    if (!misfit || context.skipInvalid || fieldOf(declared, CATCH_ALL)) continue;
    const message = `field ${quote(name)} has the type ${field?.type}, but here holds ${quote(misfit.value)}`;
    reasons.push(located(message, misfit.file, misfit.line));
  }
  for (const field of candidates) {
    const type = inferType(field);
    const isKept = fieldOf(context.replaced, field.name) && specs.has(field.name);
    if (!isKept && (!type || specs.has(field.name))) explain(field, type, warn);
  }
  if (maps.length > 0) warn(`the type is json for objects with very many keys: ${listOf(maps)}`);
  if (reasons.length > 0) {
    specs.set(CATCH_ALL, { type: "json" });
    const also = stored.length > 0 ? `, ${listOf(stored)} included` : "";
    warn(
      `${reasons[0]}. The json field "*" now indexes whatever no other field takes${also}. To prevent that, give --schema`,
    );
  } else if (stored.length > 0) {
    warn(
      `stored but not indexed, as in the index's earlier documents: ${listOf(stored)}. To index more, give --schema`,
    );
  }
  const changed = [...coercions(profile, warn), ...specs];
  return normalizeSchema(Object.fromEntries(changed));
}
