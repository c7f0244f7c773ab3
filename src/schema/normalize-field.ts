// Checks the settings of one field, and writes those that mean the same in the same way.

import { ANALYSIS_RULES, LATEST_REVISION, normalizeAnalysis } from "../analysis/settings.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rule, rule } from "../util/options.js";
import type { Field } from "./field-types.js";

const MAX_DIMENSIONS = 16384;

const TYPE = is.oneOf(
  "text",
  "keyword",
  "number",
  "date",
  "boolean",
  "geo",
  "binary",
  "vector",
  "json",
);
const COERCE = { coerce: is.boolean };
const WORDS = { words: is.boolean, revisions: is.internal };
const SETTINGS: Record<string, Record<string, Rule>> = {
  text: {
    ...ANALYSIS_RULES,
    offsets: is.boolean,
    payloads: is.boolean,
    keyword: is.boolean,
    filterBy: is.oneOf("value", "phrase"),
    stored: is.boolean,
    positions: is.boolean,
    norms: is.boolean,
    ...COERCE,
  },
  json: ANALYSIS_RULES,
  keyword: COERCE,
  number: { ...COERCE, ...WORDS },
  boolean: { ...COERCE, ...WORDS },
  date: {
    ...WORDS,
    coerce: rule(
      'true, false, "dmy", "mdy" or "ymd"',
      (value) => is.boolean.accepts(value) || is.oneOf("dmy", "mdy", "ymd").accepts(value),
    ),
  },
  vector: {
    dimensions: is.integer(1, MAX_DIMENSIONS),
    metric: is.oneOf("cosine", "dot", "euclidean"),
    element: is.oneOf("float", "byte"),
  },
};

export function normalizeField(name: string, given: unknown): Field {
  const where = `field ${quote(name)} of the schema`;
  const spec = isRecord(given) ? given : { type: given };
  if (!TYPE.accepts(spec.type))
    throw new InvalidInputError(`${where} has type ${quote(spec.type)}, not ${TYPE.expected}`);
  checkOptions(where, spec, { type: TYPE, ...SETTINGS[spec.type as string] });
  const field = spec as unknown as Field;
  if (field.type === "text") {
    const { keyword, stored, positions, norms, coerce, offsets, payloads } = field;
    if (positions === false && (offsets || payloads)) {
      throw new InvalidInputError(
        `${where} has "positions": false, but "offsets" and "payloads" are kept with positions`,
      );
    }
    if (field.filterBy === "value" && !keyword)
      throw new InvalidInputError(`${where} has "filterBy": "value", which needs "keyword": true`);
    return {
      type: "text",
      ...normalizeAnalysis(field),
      ...(offsets && { offsets }),
      ...(payloads && { payloads }),
      ...(keyword && { keyword }),
      ...(keyword && field.filterBy === "phrase" && { filterBy: field.filterBy }),
      ...(stored === false && { stored }),
      ...(positions === false && { positions }),
      ...(norms === false && { norms }),
      ...(coerce && { coerce }),
    };
  }
  if (field.type === "vector") {
    const { dimensions, metric = "cosine", element = "float" } = field;
    if (dimensions === undefined)
      throw new InvalidInputError(`${where} is a vector, and needs "dimensions"`);
    return { type: "vector", dimensions, metric, element };
  }
  if (field.type === "json") return { type: "json", ...normalizeAnalysis(field) };
  if (!("coerce" in field && field.coerce)) {
    if (!spec.words) return { type: field.type };
    throw new InvalidInputError(`${where} has "words": true, which needs "coerce": true`);
  }
  return {
    type: field.type,
    coerce: field.coerce === "mdy" ? true : field.coerce,
    ...(field.words && { words: true, revisions: [LATEST_REVISION] }),
  };
}
