import type { Analyzer } from "../../analysis/analyzer.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { is, isRecord } from "../../util/options.js";
import type { PlacedTerm } from "../plans/plan.js";
import type { Synonym } from "./options.js";
import { addSlots, type PhraseSlot } from "./slots.js";

/**
 * A sequence of terms, and the sequences that it also finds. Positions in each alternative count
 * from 0.
 */
export interface SynonymRule {
  readonly terms: readonly string[];
  /** Worked out on first use: for all rules of a long list of equals, that would take n² memory. */
  readonly alternatives: readonly (readonly PlacedTerm[])[];
}

/** Rules by their first term, the longest first. */
export type SynonymTable = ReadonlyMap<string, readonly SynonymRule[]>;

const known = new WeakMap<readonly Synonym[], Synonyms>();

const sameWords = (a: readonly string[], b: unknown) =>
  Array.isArray(b) && a.length === b.length && a.every((word, i) => word === b[i]);

function copyOf(entry: unknown, index: number): Synonym {
  if (is.strings.accepts(entry)) return [...(entry as string[])];
  if (
    isRecord(entry) &&
    typeof entry.from === "string" &&
    is.strings.accepts(entry.to) &&
    Object.keys(entry).length === 2
  ) {
    return { from: entry.from, to: [...(entry.to as string[])] };
  }
  throw new InvalidInputError(
    `synonyms[${index}] must be a list of strings, or { from, to: [...] }, not ${quote(entry)}`,
  );
}

/** A list of synonyms, analyzed once for each analyzer however many searches are given it. */
export class Synonyms {
  private readonly tables = new WeakMap<Analyzer, SynonymTable>();

  private constructor(private readonly entries: readonly Synonym[]) {}

  static of(list: readonly Synonym[]): Synonyms {
    let synonyms = known.get(list);
    if (!synonyms?.isStill(list)) {
      synonyms = new Synonyms(Array.from(list, copyOf));
      known.set(list, synonyms);
    }
    return synonyms;
  }

  tableFor(analyzer: Analyzer): SynonymTable {
    const table = this.tables.get(analyzer) ?? this.build(analyzer);
    this.tables.set(analyzer, table);
    return table;
  }

  /**
   * Whether `list` still has the entries that were analyzed. The caller may have changed it, and
   * comparing is far cheaper than analyzing again.
   */
  private isStill(list: readonly unknown[]): boolean {
    const same = (entry: Synonym, given: unknown) =>
      "from" in entry
        ? isRecord(given) && entry.from === given.from && sameWords(entry.to, given.to)
        : sameWords(entry, given);
    return (
      list.length === this.entries.length && this.entries.every((entry, i) => same(entry, list[i]))
    );
  }

  private build(analyzer: Analyzer): SynonymTable {
    const phraseOf = (text: string) => {
      const tokens: PhraseSlot[] = [];
      addSlots(analyzer, text, 0, tokens);
      const placed = tokens.map(({ term, position }) => ({
        term,
        position: position - tokens[0].position,
      }));
      const terms = tokens.map(({ term }) => term);
      return { placed, terms, key: JSON.stringify(terms) };
    };
    type Analyzed = ReturnType<typeof phraseOf>;
    const rules = new Map<string, { terms: string[]; groups: Set<readonly Analyzed[]> }>();
    for (const entry of this.entries) {
      const targets = ("from" in entry ? entry.to : entry).map(phraseOf);
      const group = [...new Map(targets.map((target) => [target.key, target])).values()].filter(
        ({ terms }) => terms.length > 0,
      );
      for (const { terms, key } of "from" in entry ? [phraseOf(entry.from)] : group) {
        const rule = rules.get(key) ?? { terms, groups: new Set() };
        rules.set(key, rule);
        if (group.some((target) => target.key !== key)) rule.groups.add(group);
      }
    }
    const table = new Map<string, SynonymRule[]>();
    for (const [key, { terms, groups }] of [...rules].sort(
      ([, a], [, b]) => b.terms.length - a.terms.length,
    )) {
      if (terms.length === 0 || groups.size === 0) continue;
      if (!table.has(terms[0])) table.set(terms[0], []);
      let alternatives: PlacedTerm[][] | undefined;
      table.get(terms[0])?.push({
        terms,
        get alternatives() {
          if (alternatives) return alternatives;
          const others = [...groups].flat().filter((target) => target.key !== key);
          alternatives = [...new Map(others.map((other) => [other.key, other.placed])).values()];
          return alternatives;
        },
      });
    }
    return table;
  }
}
