import { filterTerm, tokenize } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { IndexOptions } from "../../codec/terms/block.js";
import { isDecimalText, keyOf } from "../../schema/json/keys.js";
import { termPrefixOf } from "../../schema/json/names.js";
import type { JsonField } from "../../schema/schema.js";
import type { IndexedValue, JsonEntry } from "../../schema/values.js";
import { jsonAsText, jsonKeysName, jsonWordsName } from "../../segment/sections.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import type { FieldBuffer } from "./field-buffer.js";
import { Inverter } from "./inverter.js";
import { TextBuffer } from "./text-buffer.js";

/** Splits a text or term after the U+0000 that ends its path. */
function afterPath(text: string): [prefix: string, rest: string] {
  const end = text.indexOf("\0") + 1;
  return [text.slice(0, end), text.slice(end)];
}

/** Analyzes a text that begins with a path as `base` would, and puts the path before each term. */
function withPaths(base: Analyzer): Analyzer {
  const filter = (token: string) => {
    const [prefix, word] = afterPath(token);
    const term = filterTerm(base, word);
    return term === undefined ? undefined : prefix + term;
  };
  return {
    tokenize(given) {
      const [prefix, text] = afterPath(given);
      return tokenize(base, text).map((token) => ({ ...token, term: prefix + token.term }));
    },
    filter: base.filter && filter,
  };
}

/**
 * A json field. However many names lie beneath it, it writes three sets of terms: all its words,
 * the same words under their paths, and the key of each value under its path.
 */
export class JsonBuffer implements FieldBuffer {
  private readonly words: Required<FieldBuffer>;
  private readonly wordsByPath: Required<FieldBuffer>;
  private readonly keys = new Inverter(IndexOptions.docs);

  constructor(
    private readonly name: string,
    field: JsonField,
    analyzer: Analyzer,
  ) {
    this.words = new TextBuffer(name, jsonAsText(field), analyzer);
    this.wordsByPath = new TextBuffer(jsonWordsName(name), jsonAsText(field), withPaths(analyzer));
  }

  get byteLength(): number {
    return this.words.byteLength + this.wordsByPath.byteLength + this.keys.byteLength;
  }

  get flushBytes(): number {
    return Math.max(this.words.flushBytes, this.wordsByPath.flushBytes, this.keys.flushBytes);
  }

  analyze(values: readonly IndexedValue[]): void {
    const [texts, textsByPath]: string[][] = [[], []];
    for (const { path, value, asWords } of values as JsonEntry[]) {
      if (typeof value !== "string" && !asWords) continue;
      const text = String(value);
      texts.push(text);
      // A number is compared by its key. By its words, n:5 would also match "-5".
      if (path !== "" && (asWords || !isDecimalText(text)))
        textsByPath.push(termPrefixOf(path) + text);
    }
    this.words.analyze(texts);
    this.wordsByPath.analyze(textsByPath);
  }

  abandon(): void {
    this.words.abandon();
    this.wordsByPath.abandon();
  }

  keepTokens(limit: number): boolean {
    const cut = this.words.keepTokens(limit);
    return this.wordsByPath.keepTokens(limit) || cut;
  }

  add(values: readonly IndexedValue[]): void {
    const { keys } = this;
    this.words.add(values);
    this.wordsByPath.add(values);
    // The empty term marks every document with a value, so that `detail:*` reads one term.
    if (values.length > 0) keys.tokens.push(keys.terms.internText(""));
    for (const { path, value } of values as JsonEntry[])
      keys.tokens.push(keys.terms.internText(termPrefixOf(path) + keyOf(value)));
    keys.finishDocument();
  }

  async write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    await this.words.write(out, termsPerPage);
    await this.wordsByPath.write(out, termsPerPage);
    await this.keys.write(out, jsonKeysName(this.name), undefined, termsPerPage);
  }
}
