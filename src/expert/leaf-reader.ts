import type { Analyzer } from "../analysis/analyzer.js";
import type { AnyReader, IndexReader } from "../api/index-reader.js";
import { compareKeys } from "../codec/bytes.js";
import { NORM_LENGTHS } from "../codec/norms.js";
import { encodeText } from "../codec/text.js";
import { keysOf, opened } from "../reader/leaf-view.js";
import { selectFields } from "../reader/projection.js";
import { VisibleTerms } from "../reader/visible-terms.js";
import { textsOf } from "../schema/convert.js";
import type { Document } from "../schema/document-types.js";
import { type Field, fieldOf, ID_FIELD, type TextField } from "../schema/schema.js";
import { refuseUnstored } from "../schema/unstored.js";
import { indexedFrom } from "../segment/delegating-leaf.js";
import type { FieldStats, Leaf, LeafHandle } from "../segment/leaf.js";
import { columnsOf, termsOf } from "../segment/sections.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { ABORTABLE, checkOptions, is, type Rule } from "../util/options.js";
import { checkReader } from "./composed-reader.js";
import { type FieldValue, valuesOf } from "./field-values.js";
import {
  indexedPart,
  type Posting,
  postingsOf,
  type TermVectorEntry,
  termVectorOf,
} from "./postings.js";
import { SingleLeafReader } from "./single-leaf-reader.js";

/** A field's settings, and the calls that it answers. */
export type FieldInfo = Field & {
  readonly name: string;
  /**
   * `terms`, `termStats`, `fieldStats` and `postings`. A text field also has `norms` and
   * `termVector`.
   */
  readonly hasTerms: boolean;
  /** `values`. */
  readonly hasValues: boolean;
};

/**
 * A term in one leaf. Deleted documents count until a merge drops them; those that a FilterReader
 * hides never do.
 */
export interface TermStats {
  term: string;
  /** The documents that have it, and its occurrences in all of them. */
  docFreq: number;
  totalFreq: number;
}

/** Where a listing of terms begins and ends. */
export interface TermsOptions extends Abortable {
  /** Seeks to the first term that is not below this one. */
  from?: string;
  /** Lists only the terms that begin with this. */
  prefix?: string;
}

/** How much of a term's postings is given. */
export interface PostingsOptions extends Abortable {
  /** Skips to the first document whose number is not below this one. */
  from?: number;
  /** Reads positions too, with offsets and payloads if the field keeps them. */
  occurrences?: boolean;
}

const NO_TERMS: FieldStats = { termCount: 0, docCount: 0, sumDocFreq: 0, sumTotalFreq: 0 };

function infoOf(name: string, field: Field): FieldInfo {
  const hasTerms = termsOf(name, field).length > 0;
  return {
    name,
    ...field,
    hasTerms,
    hasValues: name !== ID_FIELD && columnsOf(name, field).length > 0,
  };
}

function termBytes(term: unknown): Uint8Array {
  if (typeof term === "string") return encodeText(term);
  throw new InvalidInputError(`a term is a string, not ${quote(term)}`);
}

/**
 * One segment of a reader, as that reader shows it. Documents are numbered from 0 to `maxDoc - 1`,
 * and a number means something in this leaf only. Only live documents can be read, and only while
 * the reader is open.
 */
export class LeafReader {
  /** How many numbers there are, those of deleted and hidden documents included. */
  readonly maxDoc: number;
  /** How many documents are live. */
  readonly numDocs: number;
  /**
   * As on a reader, for this leaf alone: it outlasts refreshes that change other leaves, and any
   * deletion.
   */
  readonly contentKey: string;
  /** `contentKey`, with deletions taken into account. */
  readonly cacheKey: string;
  readonly #owner: AnyReader;
  readonly #leafOrd: number;

  /** @internal */
  constructor(owner: AnyReader, leafOrd: number) {
    this.#owner = owner;
    this.#leafOrd = leafOrd;
    this.maxDoc = this.handle.maxDoc;
    this.numDocs = this.handle.numDocs;
    ({ contentKey: this.contentKey, cacheKey: this.cacheKey } = keysOf(this.handle));
  }

  /** @internal Throws if the reader is closed. */
  get handle(): LeafHandle {
    return this.#owner.reader.leaves[this.#leafOrd];
  }

  /** The id, and the fields of the reader's schema. */
  get fields(): FieldInfo[] {
    const fields = Object.entries(this.#owner.schema).map(([name, field]) => infoOf(name, field));
    return [infoOf(ID_FIELD, { type: "keyword" }), ...fields];
  }

  /**
   * Whether a document is neither deleted nor hidden. A number that is not one of this leaf's is an
   * error.
   */
  isLive(doc: number): boolean {
    const { deleted } = this.#leaf;
    if (Number.isInteger(doc) && doc >= 0 && doc < this.maxDoc) return !deleted?.has(doc);
    throw this.#refusal(`document number ${quote(doc)} is outside 0 to ${this.maxDoc - 1}`);
  }

  /** The numbers of the live documents, ascending. */
  *liveDocs(): IterableIterator<number> {
    const { deleted } = this.#leaf;
    for (let doc = 0; doc < this.maxDoc; doc++) if (!deleted?.has(doc)) yield doc;
  }

  /**
   * Sums over a text or keyword field's terms. Where a FilterReader hides documents, this reads all
   * its postings.
   */
  async fieldStats(field: string, options?: Abortable): Promise<FieldStats> {
    const io = this.#begin("fieldStats", options);
    const terms = this.#terms(field);
    return terms instanceof VisibleTerms ? terms.exactStats(io) : { ...(terms?.stats ?? NO_TERMS) };
  }

  /** A field's terms in the order of their code points. They are read as they are asked for. */
  async *terms(field: string, options: TermsOptions = {}): AsyncIterableIterator<TermStats> {
    const io = this.#begin("terms", options, { from: is.string, prefix: is.string });
    const [from, prefix] = [options.from ?? "", options.prefix ?? ""].map(encodeText);
    const start = compareKeys(from, prefix) > 0 ? from : prefix;
    for await (const page of this.#terms(field)?.pagesFrom(start, io) ?? []) {
      io.signal?.throwIfAborted();
      while (page.next()) {
        if (page.compareTo(start) < 0) continue;
        if (page.termLength < prefix.length || prefix.some((byte, i) => byte !== page.term[i]))
          return;
        yield { term: page.text(), docFreq: page.docFreq, totalFreq: page.totalFreq };
      }
    }
  }

  /** Looks up one term exactly as it is indexed, without analysis. */
  async termStats(
    field: string,
    term: string,
    options?: Abortable,
  ): Promise<TermStats | undefined> {
    const io = this.#begin("termStats", options);
    const key = termBytes(term);
    const found = await this.#terms(field)?.lookup(key, false, io);
    return found && { term, docFreq: found.docFreq, totalFreq: found.totalFreq };
  }

  /** Reads a term's postings in one round. Going through them then needs no I/O. */
  async postings(
    field: string,
    term: string,
    options: PostingsOptions = {},
  ): Promise<IterableIterator<Posting>> {
    const io = this.#begin("postings", options, {
      from: is.integer(0, this.maxDoc),
      occurrences: is.boolean,
    });
    const [leaf, key, info] = [this.#leaf, termBytes(term), this.#field(field, "terms")];
    if (options.occurrences && info.type === "text" && info.positions === false)
      throw this.#refusal(`field ${quote(field)} has "positions": false, so it has no occurrences`);
    const found = await leaf.terms(field)?.lookup(key, options.occurrences ?? false, io);
    return found
      ? postingsOf(found, leaf, info.type === "text" ? info : {}, options.from ?? 0)
      : [].values();
  }

  /**
   * For each number, the text field's length in tokens as scoring sees it: rounded down from 40 on,
   * 0 if not live.
   */
  async norms(field: string, options?: Abortable): Promise<Uint32Array> {
    const io = this.#begin("norms", options);
    const leaf = this.#leaf;
    if ((this.#field(field, "text") as TextField).norms === false)
      throw this.#refusal(`field ${quote(field)} has "norms": false, so its lengths are not kept`);
    const norms = await leaf.terms(field)?.norms(io);
    return new Uint32Array(this.maxDoc).map((_, doc) =>
      norms && !leaf.deleted?.has(doc) ? NORM_LENGTHS[norms[doc]] : 0,
    );
  }

  /**
   * The terms of one document's text field, ascending. They come from its stored text, and take no
   * room in the index.
   */
  async termVector(field: string, doc: number, options?: Abortable): Promise<TermVectorEntry[]> {
    const io = this.#begin("termVector", options);
    const info = this.#field(field, "text") as TextField;
    const analyzer = this.#owner.reader.analyzers.get(field) as Analyzer;
    const leaf = this.#leaf;
    refuseUnstored(this.#owner.reader.fields, [field], "make a term vector of");
    const [document] = await indexedFrom(leaf, field).documents(this.live([doc]), io);
    const values = textsOf(document, field, info);
    return indexedPart(termVectorOf(values, info, analyzer), leaf.terms(field), doc, io);
  }

  /**
   * For each of `docs`, its values in a number, date, boolean, keyword, binary or geo field, in the
   * order put.
   */
  async values(
    field: string,
    docs: Iterable<number>,
    options?: Abortable,
  ): Promise<FieldValue[][]> {
    const io = this.#begin("values", options);
    return valuesOf(this.#leaf, field, this.#field(field, "values"), this.live(docs), io);
  }

  /** Stored documents, in the order asked for. With `fields`, they have only those and the id. */
  async documents(
    docs: Iterable<number>,
    options: Abortable & { fields?: readonly string[] } = {},
  ): Promise<Document[]> {
    const io = this.#begin("documents", options, { fields: is.strings });
    const { fields } = options;
    refuseUnstored(this.#owner.reader.fields, fields ?? [], "read");
    const documents = await this.#leaf.documents(this.live(docs), io);
    return fields ? documents.map((document) => selectFields(document, fields)) : documents;
  }

  /**
   * This leaf alone, to search or to compose with others. It keeps the leaf's reader open until it
   * is closed.
   */
  asReader(): IndexReader {
    return new SingleLeafReader(this.#owner, this.handle, false, new Io());
  }

  /** @internal Refuses all but the numbers of live documents. */
  live(docs: Iterable<number>): number[] {
    if (typeof docs !== "object" || docs === null || !(Symbol.iterator in docs)) {
      throw this.#refusal(`${quote(docs)} is not a list of document numbers`);
    }
    return Array.from(docs, (doc) => {
      if (this.isLive(doc)) return doc;
      throw this.#refusal(`document number ${doc} is not live`);
    });
  }

  get #leaf(): Leaf {
    return opened(this.handle);
  }

  #begin(call: string, options: Abortable | undefined, rules: Record<string, Rule> = {}): Io {
    checkOptions(call, options, { ...ABORTABLE, ...rules });
    return new Io(options?.signal);
  }

  #terms(field: string) {
    return this.#leaf.terms(this.#field(field, "terms").name);
  }

  #field(name: string, needed: "terms" | "text" | "values"): FieldInfo {
    const field = typeof name === "string" ? fieldOf(this.#owner.reader.fields, name) : undefined;
    if (!field) throw this.#refusal(`the index has no field ${quote(name)}`);
    const info = infoOf(name, field);
    if ({ terms: info.hasTerms, values: info.hasValues, text: info.type === "text" }[needed])
      return info;
    const lacked = { terms: "terms", values: "column", text: "norms or term vectors" }[needed];
    throw this.#refusal(`the ${field.type} field ${quote(name)} has no ${lacked}`);
  }

  #refusal(problem: string): InvalidInputError {
    return new InvalidInputError(`${this.#owner.reader.location}: ${problem}`);
  }
}

const known = new WeakMap<AnyReader, readonly LeafReader[]>();

/**
 * A reader's leaves, in order. Each call gives the same objects. Needs no I/O.
 *
 * @example
 * for (const leaf of leavesOf(snapshot)) console.log(await leaf.termStats("body", "whale"));
 */
export function leavesOf(reader: AnyReader): readonly LeafReader[] {
  checkReader("leavesOf", reader);
  const leaves =
    known.get(reader) ??
    Object.freeze(reader.reader.leaves.map((_, i) => new LeafReader(reader, i)));
  known.set(reader, leaves);
  return leaves;
}
