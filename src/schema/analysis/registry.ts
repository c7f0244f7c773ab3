import { InvalidInputError, quote } from "../../store/errors.js";
import type { Fields } from "../schema.js";
import type { Analyzer } from "./analyzer.js";

/** Custom analyzers by the names that schemas call them. */
export type CustomAnalyzers = Readonly<Record<string, Analyzer>>;

/** The analyzer of each text field, by the field's name. */
export type FieldAnalyzers = ReadonlyMap<string, Analyzer>;

const STANDARD: Analyzer = {};

export async function loadAnalyzers(
  fields: Fields,
  custom: CustomAnalyzers,
  location: string,
): Promise<FieldAnalyzers> {
  const analyzers = new Map<string, Analyzer>();
  for (const [name, field] of Object.entries(fields)) {
    if (field.type !== "text") continue;
    const wanted = field.analyzer ?? "standard";
    const analyzer = wanted === "standard" ? STANDARD : Object.hasOwn(custom, wanted) && custom[wanted];
    if (!analyzer) {
      throw new InvalidInputError(
        `${location}: field ${quote(name)} needs the analyzer ${quote(wanted)}: give it in the "analyzers" option`,
      );
    }
    analyzers.set(name, analyzer);
  }
  return analyzers;
}
