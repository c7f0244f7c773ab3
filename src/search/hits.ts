import { fetchDocuments } from "../reader/documents.js";
import { selectFields } from "../reader/projection.js";
import type { Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import type { Schema } from "../schema/schema.js";
import { is, type Rules, rule } from "../util/options.js";
import { type ResultValue, showValue } from "./fields.js";
import { type Highlight, Highlighter, type HighlightOptions } from "./highlight/highlighter.js";
import type { Explanation } from "./plans/plan.js";
import type { RankedDoc, Ranking } from "./rank.js";

const MAX_SELECTED = 1000;

/** What each hit holds. */
export interface HitOptions {
  /**
   * The fields that `doc` keeps besides `id`. A dotted name reaches into objects. The default is
   * all.
   */
  select?: readonly string[];
  /** Adds `highlights` to each hit. */
  highlight?: boolean | HighlightOptions;
  /** Adds `explanation` to each hit. */
  explain?: boolean;
}

export const HIT_RULES: Rules<HitOptions> = {
  select: rule(
    `a list of at most ${MAX_SELECTED} names`,
    (value) => is.strings.accepts(value) && (value as string[]).length <= MAX_SELECTED,
  ),
  highlight: rule(
    "true, false or an object",
    (value) => is.boolean.accepts(value) || is.object.accepts(value),
  ),
  explain: is.boolean,
};

/** A document that matches. */
export interface Hit<S extends Schema = Schema> {
  id: string;
  score: number;
  doc: Document<S>;
  /** With `sort`: its value for each key, or `null` where it has none. A distance is in metres. */
  sort?: (ResultValue | null)[];
  /** With `highlight`: for each field in which the query matches, where. */
  highlights?: Record<string, Highlight>;
  /** With `explain`: how the score came about. */
  explanation?: Explanation;
}

/**
 * Turns ranked documents into hits: it fetches them, and adds highlights and explanations. The
 * constructor checks the options, so that a mistake is reported before anything is read.
 */
export class HitMaker<S extends Schema> {
  private readonly highlighter: Highlighter | undefined;

  constructor(
    reader: Reader,
    private readonly ranking: Ranking,
    private readonly options: HitOptions & { sort?: unknown },
  ) {
    const { highlight } = options;
    if (highlight)
      this.highlighter = new Highlighter(
        reader,
        highlight === true ? {} : highlight,
        ranking.matcher,
      );
  }

  /** Fetches the documents in one round of requests. */
  async hits(docs: readonly RankedDoc[]): Promise<Hit<S>[]> {
    const { ranking, highlighter } = this;
    const { select, explain, sort } = this.options;
    const { yieldBudget, keys } = ranking;
    const documents = await fetchDocuments(ranking.leaves, docs, yieldBudget.io);
    const hits: Hit<S>[] = [];
    for (let i = 0; i < docs.length; i++) {
      const { score, values } = docs[i];
      const document = documents[i];
      const doc = (select ? selectFields(document, select) : document) as Document<S>;
      const hit: Hit<S> = { id: String(document.id), score, doc };
      if (sort)
        hit.sort = (values ?? [score]).map((value, k) =>
          value === null ? null : showValue(keys[k].type, value),
        );
      if (highlighter) hit.highlights = highlighter.highlight(document);
      if (explain) hit.explanation = ranking.explain(docs[i]);
      if ((highlighter || explain) && yieldBudget.due) await yieldBudget.pause();
      hits.push(hit);
    }
    return hits;
  }
}
