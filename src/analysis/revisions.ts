// An index stores terms, so a field must go on being analyzed as it was when its documents were
// written. Each text field therefore records the revisions of the analysis that made its terms.
//
//   1  The first release. A field that records nothing has this revision.
//   2  Snowball's English stemmer, accents folded after stemming, Romanian ș and ț, Arabic letter
//      forms, Hebrew acronyms, and the syllables of Korean words. Only it knows `splitWords`.
//
// A field has several revisions after an old and a new index were joined. New documents then get
// the latest, and a query looks for the terms of each. Revisions are no part of the schema that
// programs see or give, so a program's schema fits an index of any age.

import type { Analyzer } from "./analyzer.js";
import { type AnalysisSettings, LATEST_REVISION } from "./settings.js";

/** A field of any type. Only text fields have analysis settings. */
type AnyField = AnalysisSettings & { readonly type: string };

/** In ascending order. */
export function revisionsOf(field: AnalysisSettings): readonly number[] {
  return field.revisions ?? [1];
}

/** The field as programs see it. */
export function withoutRevisions<F extends AnyField>(field: F): F {
  const { revisions: _, ...settings } = field;
  return settings as F;
}

/** A copy of the fields as programs see them. */
export function publicSchema<F extends AnyField>(
  fields: Readonly<Record<string, F>>,
): Record<string, F> {
  const entries = Object.entries(fields).map(([name, field]) => [name, withoutRevisions(field)]);
  return structuredClone(Object.fromEntries(entries));
}

/** `field` with the revisions of `stored`, for a setting that changes while the terms stay. */
export function keepRevisions<F extends AnyField>(field: F, { revisions }: AnyField): F {
  return { ...withoutRevisions(field), ...(revisions && { revisions }) };
}

/**
 * The field that holds the terms of both. It is `field` itself if `other` brings no new revision.
 */
export function joinRevisions<F extends AnyField>(field: F, other: AnyField): F {
  const own = revisionsOf(field);
  const revisions = [...new Set([...own, ...revisionsOf(other)])].sort((a, b) => a - b);
  return revisions.length === own.length ? field : { ...field, revisions };
}

/**
 * One field's analyzer in two indexes that are searched together. It knows the revisions of both.
 */
export function joinAnalyzers(a: Analyzer, b: Analyzer): Analyzer {
  const revisionOf = (analyzer: Analyzer) => analyzer.traits?.revision ?? 0;
  const all = [a, b].flatMap((analyzer) => [...(analyzer.traits?.earlier ?? []), analyzer]);
  const [latest, ...earlier] = [
    ...new Map(all.map((each) => [revisionOf(each), each])).values(),
  ].sort((x, y) => revisionOf(y) - revisionOf(x));
  if (!latest.traits || !a.traits || !b.traits) return b;
  return earlier.length === 0 ? latest : { ...latest, traits: { ...latest.traits, earlier } };
}

function gainsOf({ analyzer = "standard", foldAccents, stopWords }: AnalysisSettings): string[] {
  const cutsWords = analyzer !== "keyword" && analyzer !== "whitespace";
  const filters = (cutsWords && analyzer !== "standard") || stopWords !== undefined;
  return [
    analyzer === "english" && 'English stemming, so that "connect" finds "connection"',
    analyzer === "romanian" && "the stemming of words with ș and ț",
    foldAccents && filters && "the stemming and stop words of words with accents",
    foldAccents && "any Arabic or Persian text",
    cutsWords && "any Korean text or Hebrew acronyms",
  ].filter((gain) => typeof gain === "string");
}

/** For each field that has terms of an earlier revision, what `reindex` would improve. */
export function outdatedFields(
  fields: Readonly<Record<string, AnyField>>,
): Record<string, string> | undefined {
  const entries = Object.entries(fields).flatMap(([name, field]) => {
    const old = field.type === "text" && revisionsOf(field)[0] < LATEST_REVISION;
    const gains = old ? gainsOf(field) : [];
    return gains.length > 0 ? [[name, `reindex would improve ${gains.join("; ")}`]] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
