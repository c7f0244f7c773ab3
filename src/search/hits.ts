import { fetchDocuments } from "../reader/documents.js";
import { selectFields } from "../reader/projection.js";
import type { Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import type { Schema } from "../schema/schema.js";
import { refuseUnstored } from "../schema/unstored.js";
import { is, type Rules, rule } from "../util/options.js";
import { type ResultValue, showValue } from "./fields.js";
import { type Highlight, Highlighter, type HighlightOptions } from "./highlight/highlighter.js";
import { sizeOf } from "./memory.js";
import type { Explanation } from "./plans/plan.js";
import type { RankedDoc, Ranking } from "./rank.js";

const MAX_SELECTED = 1000;
/** This many documents are fetched at once, before anything is known of their size. */
const FIRST_BATCH = 1024;
/** Later batches take about this much memory. */
const BATCH_BYTES = 16 * 2 ** 20;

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
    (value) => Array.isArray(value) && value.length <= MAX_SELECTED && is.strings.accepts(value),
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
  /** How well it matches. Higher is better. */
  score: number;
  /** The stored document, or with `select` a part of it. */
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
    refuseUnstored(reader.fields, options.select ?? [], "select");
    if (highlight)
      this.highlighter = new Highlighter(
        reader,
        highlight === true ? {} : highlight,
        ranking.matcher,
      );
  }

  /** Fetches the documents in one round of requests, unless there are over a thousand. */
  async hits(docs: readonly RankedDoc[]): Promise<Hit<S>[]> {
    const { memory } = this.ranking.yieldBudget.io;
    const hits: Hit<S>[] = [];
    for (let size = FIRST_BATCH; hits.length < docs.length; ) {
      const bytes = await this.addBatch(docs.slice(hits.length, hits.length + size), hits);
      size = memory ? Math.max(1, Math.floor((size * BATCH_BYTES) / (bytes + size))) : docs.length;
    }
    return hits;
  }

  /** Returns the memory that the documents took before `select` was applied. */
  private async addBatch(docs: readonly RankedDoc[], hits: Hit<S>[]): Promise<number> {
    const { ranking, highlighter } = this;
    const { select, explain, sort } = this.options;
    const { yieldBudget, keys } = ranking;
    const { memory } = yieldBudget.io;
    const before = memory?.heldFor("documents") ?? 0;
    const reads = memory?.heldFor("reads") ?? 0;
    const fetching = fetchDocuments(ranking.leaves, docs, yieldBudget.io);
    const readBytes = (memory?.heldFor("reads") ?? 0) - reads;
    const documents = await fetching;
    memory?.release(readBytes, "reads");
    const bytes = (memory?.heldFor("documents") ?? 0) - before;
    if (select) memory?.release(bytes, "documents");
    for (let i = 0; i < docs.length; i++) {
      const { score, values } = docs[i];
      const document = documents[i];
      const doc = (select ? selectFields(document, select) : document) as Document<S>;
      if (select) memory?.charge(sizeOf(doc), "documents");
      const hit: Hit<S> = { id: String(document.id), score, doc };
      if (sort)
        hit.sort = (values ?? [score]).map((value, k) =>
          value === null ? null : showValue(keys[k].type, value),
        );
      if (highlighter) {
        hit.highlights = await highlighter.highlight(document, yieldBudget);
        memory?.charge(sizeOf(hit.highlights), "highlights");
      }
      if (explain) {
        hit.explanation = ranking.explain(docs[i]);
        memory?.charge(sizeOf(hit.explanation), "explanations");
      }
      while (yieldBudget.due) await yieldBudget.pause();
      hits.push(hit);
    }
    return bytes;
  }
}
