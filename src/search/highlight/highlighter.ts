// Highlighting analyzes the stored text of the hits again. That needs nothing in the index, and no
// request.

import { filterTerm, type PlacedToken, tokenize } from "../../analysis/analyze.js";
import { namesWithin } from "../../schema/json/entries.js";
import { rootOf } from "../../schema/json/names.js";
import { refuseUnstored } from "../../schema/unstored.js";
import { collectValues } from "../../schema/values.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import { checkOptions, is, type Rules, rule } from "../../util/options.js";
import { typeFor } from "../fields.js";
import type { Matcher } from "../matcher.js";
import type { QueryTerms } from "../plans/plan.js";
import type { QueryScope } from "../query/compile.js";
import { bestPassages, type MarkedText, toHtml } from "./snippets.js";
import { findSpans } from "./spans.js";

/** Text beyond this many characters, in one field of one hit, is not highlighted. */
const MAX_CHARACTERS = 1_000_000;
/** What the tokens and spans of a text take while it is being marked. */
const BYTES_PER_CHARACTER = 50;

/** What to highlight, and how. */
export interface HighlightOptions {
  /** Text and keyword fields. The default is all that the query searches. */
  fields?: readonly string[];
  /** The most snippets for one field. The default is 3, and 0 gives offsets only. */
  snippets?: number;
  /** In UTF-16 units, before markup. The default is 160. A shorter value is given whole. */
  snippetLength?: number;
  /** The name of the element around each match. The default is `mark`. */
  tag?: string;
}

const HIGHLIGHT_RULES: Rules<HighlightOptions> = {
  fields: is.strings,
  snippets: is.integer(0, 100),
  snippetLength: is.integer(1, MAX_CHARACTERS),
  tag: rule(
    'the name of an element, such as "em"',
    (value) => typeof value === "string" && /^[a-z][a-z\d-]{0,63}$/i.test(value),
  ),
};

/** Part of a field's text, as `String.prototype.slice` takes it. */
export interface TextRange {
  /** Which of the field's values it lies in: 0 unless there are several. Nulls are not counted. */
  index: number;
  start: number;
  end: number;
}

/** Where a query matches in one field of a hit. */
export interface Highlight {
  /** In order, and never overlapping. */
  matches: TextRange[];
  /** The best passages first. `html` is escaped, and safe as the content of an element. */
  snippets: (TextRange & { html: string })[];
}

/**
 * Marks a query's matches in the hits of one search. It takes the query's terms from the matcher,
 * finds them in the analyzed text with `findSpans`, and cuts snippets with `bestPassages`.
 */
export class Highlighter {
  private sought: QueryTerms[] | undefined;
  /**
   * For each field, the term of each word seen so far. Stemming is the slow part of highlighting.
   */
  private readonly terms = new Map<string, Map<string, string | undefined>>();

  constructor(
    private readonly scope: QueryScope,
    private readonly options: HighlightOptions,
    private readonly matcher: Matcher,
  ) {
    checkOptions("highlight", options, HIGHLIGHT_RULES);
    for (const field of options.fields ?? [])
      typeFor("highlight", scope.fields, field, ["text", "keyword"]);
    refuseUnstored(scope.fields, options.fields ?? [], "highlight");
  }

  async highlight(document: object, yieldBudget: YieldBudget): Promise<Record<string, Highlight>> {
    const { snippets = 3, snippetLength = 160, tag = "mark" } = this.options;
    const found: [string, Highlight][] = [];
    for (const [field, sought] of this.soughtByField(document)) {
      const texts = await this.mark(document, field, sought, yieldBudget);
      const matches = texts.flatMap(({ index, spans }) =>
        spans.map(({ start, end }) => ({ index, start, end })),
      );
      if (matches.length === 0) continue;
      const best = bestPassages(texts, snippets, snippetLength).map((passage) => {
        const { source, start, end } = passage;
        return { index: source.index, start, end, html: toHtml(passage, tag) };
      });
      found.push([field, { matches, snippets: best }]);
    }
    return Object.fromEntries(found);
  }

  /** A json field is highlighted under the names beneath it, which differ between documents. */
  private soughtByField(document: object): Map<string, QueryTerms[]> {
    const { fields: wanted } = this.options;
    const byField = new Map<string, QueryTerms[]>();
    const names = new Map<string, string[]>();
    this.sought ??= this.matcher.queryTerms();
    for (const sought of this.sought) {
      const { field } = sought;
      if (!names.has(field)) names.set(field, namesWithin(document, this.scope.fields, field));
      for (const name of names.get(field) ?? []) {
        if (wanted && !wanted.includes(name) && !wanted.includes(rootOf(this.scope.fields, field)))
          continue;
        if (!byField.get(name)?.push(sought)) byField.set(name, [sought]);
      }
    }
    return byField;
  }

  private async mark(
    document: object,
    field: string,
    sought: readonly QueryTerms[],
    yieldBudget: YieldBudget,
  ): Promise<MarkedText[]> {
    const texts: MarkedText[] = [];
    let room = MAX_CHARACTERS;
    for (const [index, text] of collectValues(document, field, []).entries()) {
      if (typeof text !== "string" || room <= 0) continue;
      const bytes = BYTES_PER_CHARACTER * Math.min(room, text.length);
      yieldBudget.io.memory?.charge(bytes, "highlights");
      const tokens = this.tokensOf(field, text.slice(0, room));
      // The last word before a cut may be only the beginning of one.
      if (text.length > room) tokens.pop();
      room -= text.length;
      texts.push({ index, text, spans: await findSpans(tokens, sought, yieldBudget) });
      yieldBudget.io.memory?.release(bytes, "highlights");
    }
    return texts;
  }

  private tokensOf(field: string, text: string): PlacedToken[] {
    const analyzer = this.scope.analyzers.get(rootOf(this.scope.fields, field));
    if (!analyzer) return [{ term: text, start: 0, end: text.length, position: 0 }];
    const tokens = tokenize(analyzer, text);
    if (!analyzer.filter) return tokens;
    const known = this.terms.get(field) ?? new Map<string, string | undefined>();
    this.terms.set(field, known);
    return tokens.flatMap((token) => {
      if (!known.has(token.term)) known.set(token.term, filterTerm(analyzer, token.term));
      const term = known.get(token.term);
      return term === undefined ? [] : { ...token, term };
    });
  }
}
