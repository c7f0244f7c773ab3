// The smallest parts of a query's text: operators, fields, and these terms.
//
//   word   word~1   wild*c?rd   *   "a phrase"   "a phrase"~2   /regexp/   [low TO high}   >=low

import { ACRONYM_QUOTE } from "../../analysis/standard.js";
import { resolveField } from "../../schema/json/names.js";
import { type Fields, fieldOf } from "../../schema/schema.js";
import { quote } from "../../util/errors.js";
import { didYouMean } from "../near-name.js";
import { fieldNamed } from "./field-names.js";
import type { QueryNode } from "./query.js";
import { type Atom, QuerySyntaxError, type Syntax } from "./syntax.js";

export interface ParseSettings {
  readonly fields: Fields;
  readonly operator: "or" | "and" | undefined;
  /**
   * Takes as plain words whatever would be an error, and what people type without meaning it as
   * syntax.
   */
  readonly lenient: boolean | undefined;
}

/** The pseudo-field of `_exists_:year`, whose value is the name of a field. */
const EXISTS = "_exists_";

/**
 * With `lenient`, a longer wildcard is searched as words. It could exceed the limit on work while
 * it runs, too late to fall back.
 */
const MAX_LENIENT_PATTERN = 128;

const SPACE = /\s+/y;
const OPERATOR = /(?:AND|OR|NOT)(?![^\s("])|&&|\|\|/y;
const FIELD = /(?:\\.|[^\s()[\]{}"^~:\\/])+(?=:)/sy;
/** Other ways to name a field: `"imdb rating":`, `rating :` and `imdb rating:`. */
const QUOTED_FIELD = /("(?:\\.|[^"\\])+")(?=:)/sy;
const SPACED_FIELD = /([^\s()[\]{}"^~:\\/]+)\s+(?=:)/y;
const WORDS_FIELD = /((?:[\p{L}\p{N}]+ ){1,7}([\p{L}\p{N}]+))(?=:)/uy;
const WORD = /(?:\\.|[^\s()[\]{}"^~\\])+/sy;
const ACRONYM_QUOTES = new RegExp(ACRONYM_QUOTE, "g");
/** Stands in for the quotation mark of a Hebrew acronym while scanning, since that is no syntax. */
const HIDDEN_QUOTE = "\ufdd0";
/** A word in `lenient` text. It does not include a well-formed ~ or ^ suffix. */
const LENIENT_WORD = /[^\s()"]+?(?=(?:~[012]?)?(?:\^\d{1,6}(?:\.\d{1,6})?)?(?![^\s()"]))/y;
const QUOTED = /"(?:\\.|[^"\\])*"/sy;
const REGEXP = /\/(?:\\.|[^/\\])*\//sy;
const RANGE =
  /([[{])\s*("(?:\\.|[^"\\])*"|[^\s\]}"]+)\s+TO\s+("(?:\\.|[^"\\])*"|[^\s\]}"]+)\s*([\]}])/sy;
const COMPARISON = /([<>]=?)("(?:\\.|[^"\\])*"|(?:\\.|[^\s()"^\\=])(?:\\.|[^\s()"^\\])*)/sy;
const SUFFIX = /([~^])(\d+(?:\.\d+)?)?/y;
const COMPARISONS: Record<string, string> = { ">": "gt", ">=": "gte", "<": "lt", "<=": "lte" };

const revealed = (text: string) =>
  text.includes(HIDDEN_QUOTE) ? text.replaceAll(HIDDEN_QUOTE, '"') : text;

const character = (hex: string) => String.fromCharCode(Number.parseInt(hex, 16));

function unescaped(text: string): string {
  return text.includes("\\")
    ? text.replace(/\\u([\da-fA-F]{4})|\\(.)/gs, (_, hex, same) => same ?? character(hex))
    : text;
}

const unquoted = (text: string) => unescaped(text[0] === '"' ? text.slice(1, -1) : text);

/**
 * As in Lucene, more than 2 counts as 2, and a fraction is the least share of characters that must
 * be right.
 */
function editsOf(given: number, word: string): 0 | 1 | 2 {
  const edits = given > 0 && given < 1 ? (1 - given) * [...word].length : given;
  return Math.min(2, Math.floor(edits)) as 0 | 1 | 2;
}

/** Reads the tokens of query text. `Parser` extends it with the grammar that combines them. */
export class Scanner {
  protected at = 0;
  protected readonly text: string;

  constructor(
    text: string,
    protected readonly settings: ParseSettings,
  ) {
    // Phones put typographic quotes in place of straight ones.
    const straight = settings.lenient ? text.replace(/[“”„]/g, '"') : text;
    this.text = straight.includes('"')
      ? straight.replace(ACRONYM_QUOTES, (mark) => (mark === '"' ? HIDDEN_QUOTE : mark))
      : straight;
  }

  /** Skips white space, and returns whether any text is left. */
  protected skipSpace(): boolean {
    if (this.at >= this.text.length) return false;
    const code = this.text.charCodeAt(this.at);
    if (code <= 32 || code > 127) this.take(SPACE);
    return this.at < this.text.length;
  }

  /** The operator that stands here, if any. */
  protected operator(): "AND" | "OR" | "NOT" | undefined {
    const first = this.text[this.at];
    const name =
      first === "A" || first === "&"
        ? "AND"
        : first === "O" || first === "|"
          ? "OR"
          : first === "N" && "NOT";
    OPERATOR.lastIndex = this.at;
    return name && OPERATOR.test(this.text) ? name : undefined;
  }

  protected skipOperator(): void {
    this.take(OPERATOR);
  }

  /** Reads `name:` if it stands here, and returns the field that holds from here on. */
  protected field(outer: string | undefined): string | undefined {
    const { text, settings } = this;
    const start = this.at;
    if (!text.includes(":", start)) return outer;
    const { name, known } = this.fieldName(outer);
    const colon = this.at++;
    if (!settings.lenient) this.skipSpace();
    if (known && /[^\s)]/.test(text[this.at] ?? "")) return name === "*" ? undefined : name;
    this.at = start;
    if (known) this.refuse(`${quote(`${name}:`)} needs something after it`, colon);
    // In a field's own parentheses, as in time:(2024-03-31T10:30 OR …), a colon may be part of a
    // value.
    else if (name !== "" && outer === undefined) {
      this.refuse(
        `the index has no field ${quote(name)}${didYouMean(name, Object.keys(settings.fields))}: to search for text with a colon, put it in quotes`,
      );
    }
    return outer;
  }

  /** Reads one term. `start` is the offset of its `field:` prefix, for error messages. */
  protected term(field: string | undefined, start: number): Syntax {
    const { text, settings } = this;
    const node =
      field === EXISTS && !fieldOf(settings.fields, field) ? this.exists() : this.delimited(field);
    if (node) return this.suffixes(this.atom(node, start));
    const raw = this.word();
    const pattern = this.wildcard(field, raw);
    if (pattern) return this.suffixes(this.atom(pattern, start));
    const word = settings.lenient ? raw : unescaped(raw);
    const type = field === undefined ? "text" : fieldOf(settings.fields, field)?.type;
    const syntax: Syntax =
      type === "text"
        ? { kind: "words", field, words: [word], last: this.at === text.length, boost: 1 }
        : this.atom({ term: { field: field as string, value: word } }, start);
    return this.suffixes(syntax, (given) =>
      this.atom({ fuzzy: { field, text: word, edits: editsOf(given ?? 2, word) } }, start),
    );
  }

  /**
   * Reads ^boost and ~distance, in either order. `near` makes the term that the distance asks for.
   */
  protected suffixes(given: Syntax, near?: (distance: number | undefined) => Syntax): Syntax {
    let syntax = given;
    for (let seen = ""; this.text[this.at] === "^" || this.text[this.at] === "~"; ) {
      const start = this.at;
      const [, mark, digits] = this.take(SUFFIX) as RegExpExecArray;
      const number = digits === undefined ? undefined : Number(digits);
      const phrase =
        syntax.kind === "atom" && "phrase" in syntax.node ? syntax.node.phrase : undefined;
      if (seen.includes(mark)) this.refuse(`${mark} is given twice`, start);
      else if (mark === "^" && number === undefined)
        this.refuse("^ needs a number after it", start);
      else if (mark === "^") syntax.boost = number as number;
      else if (phrase) phrase.slop = Math.floor(number ?? 0);
      else if (near) syntax = Object.assign(near(number), { boost: syntax.boost });
      else this.refuse("~ can only follow a word or a phrase", start);
      seen += mark;
    }
    return syntax;
  }

  /** Throws a syntax error. With `lenient` it returns instead, and the caller recovers. */
  protected refuse(problem: string, at = this.at): void {
    if (!this.settings.lenient) this.fail(problem, at);
  }

  protected fail(problem: string, at: number): never {
    throw new QuerySyntaxError(problem, revealed(this.text), at);
  }

  /**
   * Reads what stands before a colon. If that is `known` as a field, `name` is as the schema has
   * it.
   */
  private fieldName(outer: string | undefined): { name: string; known: boolean } {
    const { fields, lenient } = this.settings;
    const start = this.at;
    // In a field's own parentheses, what only resembles a field's name is more likely a value.
    const resolve = (name: string) =>
      outer === undefined ? fieldNamed(fields, name) : resolveField(fields, name) && name;
    const name = unescaped(this.take(FIELD)?.[0] ?? "");
    if (name !== "") {
      const field = name === "*" || name === EXISTS ? name : resolve(name);
      return { name: field ?? name, known: field !== undefined };
    }
    for (const form of lenient
      ? [QUOTED_FIELD, WORDS_FIELD]
      : [QUOTED_FIELD, SPACED_FIELD, WORDS_FIELD]) {
      const [, given, lastWord] = this.take(form) ?? [];
      // In "movie title:up", the field is "title" if there is one, whether or not "movie title" is.
      const ambiguous = lastWord !== undefined && resolve(lastWord) !== undefined;
      const field = given === undefined || ambiguous ? undefined : resolve(unquoted(given));
      if (field !== undefined) return { name: field, known: true };
      this.at = start;
    }
    return { name: "", known: false };
  }

  private exists(): QueryNode {
    return { exists: { field: unquoted(this.take(QUOTED)?.[0] ?? this.word()) } };
  }

  /** A phrase, regular expression, range or comparison. */
  private delimited(field: string | undefined): QueryNode | undefined {
    const { lenient } = this.settings;
    const first = this.text[this.at];
    if (first === '"') {
      const quoted = this.take(QUOTED)?.[0];
      if (quoted) return { phrase: { field, text: unquoted(quoted) } };
      this.refuse("this quote is never closed");
      this.at++;
    } else if (first === "/" && !lenient) {
      const start = this.at;
      const pattern = this.take(REGEXP)?.[0].slice(1, -1);
      if (pattern !== undefined && !/[^\s)^]/.test(this.text[this.at] ?? ""))
        return { regexp: { field, pattern } };
      this.fail(
        "a regular expression stands between two slashes: to search for a path, put it in quotes",
        start,
      );
    } else if ((first === "[" || first === "{") && !(lenient && field === undefined)) {
      const [, opener, low, high, closer] = this.take(RANGE) ?? [];
      if (!opener)
        return void this.refuse(
          "a range is written [low TO high], with { or } to leave an end out",
        );
      const [from, to] = [low, high].map((end) => (end === "*" ? undefined : unquoted(end)));
      return {
        range: {
          field,
          [opener === "[" ? "gte" : "gt"]: from,
          [closer === "]" ? "lte" : "lt"]: to,
        },
      };
    } else if ((first === "<" || first === ">") && field !== undefined) {
      const [, operator, value] = this.take(COMPARISON) ?? [];
      if (operator) return { range: { field, [COMPARISONS[operator]]: unquoted(value) } };
      this.refuse(`${first} needs a value right after it`);
    }
    return undefined;
  }

  private word(): string {
    if (this.settings.lenient) return this.take(LENIENT_WORD)?.[0] ?? "";
    const word = this.take(WORD)?.[0];
    if (word !== undefined) return word;
    const found = this.text[this.at];
    const problem =
      found === "\\"
        ? "a backslash needs a character after it"
        : `${quote(found)} cannot stand here`;
    return this.fail(`${problem}: to search for it, put a backslash before it`, this.at);
  }

  private wildcard(field: string | undefined, raw: string): QueryNode | undefined {
    if (!raw.includes("*") && !raw.includes("?")) return undefined;
    const { lenient } = this.settings;
    if (raw === "*" && field !== undefined) return { exists: { field } };
    if (raw === "*")
      return lenient && !/^\s*(\*:)?\*\s*$/.test(this.text) ? undefined : { all: {} };
    if (lenient) {
      // A question mark ends a question, and a star among other punctuation is not meant as a
      // pattern.
      const meant =
        field === undefined ? /^\**[\w\x80-\uffff][\w\x80-\uffff*]*$/.test(raw) : raw.includes("*");
      return meant && raw.length <= MAX_LENIENT_PATTERN
        ? { wildcard: { field, pattern: raw.replace(/[?\\]/g, "\\$&") } }
        : undefined;
    }
    if (!/[*?]/.test(raw.replace(/\\./gs, ""))) return undefined;
    const pattern = raw.replace(/\\u([\da-fA-F]{4})|\\./gs, (whole, hex) =>
      hex ? `\\${character(hex)}` : whole,
    );
    return { wildcard: { field, pattern } };
  }

  private atom(node: QueryNode, start: number): Atom {
    return { kind: "atom", node, start, end: this.at, boost: 1 };
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (!found) return null;
    this.at = pattern.lastIndex;
    for (let i = 0; i < found.length; i++) found[i] &&= revealed(found[i]);
    return found;
  }
}
