// Reads wildcards and regular expressions. `normalize` gives literal text the case and accents of
// the field's terms.

import { InvalidInputError, quote } from "../../../util/errors.js";
import type { TermPattern } from "../../plans/expansion.js";
import { LIMITS } from "../limits.js";
import {
  ANY_CHARACTER,
  Automaton,
  type Characters,
  type Expression,
  LAST_CODE,
  literal,
} from "./automaton.js";
import { prefixPattern } from "./ranges.js";

export type Normalize = (text: string) => string;

const UNBOUNDED = Number.POSITIVE_INFINITY;

export function wildcardPattern(pattern: string, normalize: Normalize): TermPattern {
  const parts = pattern.match(/\*+|\?|(?:\\.?|[^*?\\])+/gs) ?? [];
  const textOf = (part: string) => normalize(part.replace(/\\(.)/gs, "$1"));
  if (parts.length === 2 && parts[0] !== "?" && parts[1][0] === "*")
    return prefixPattern(textOf(parts[0]));
  const sequence = parts.flatMap((part) => {
    if (part[0] === "*") return { repeat: ANY_CHARACTER, min: 0, max: UNBOUNDED };
    return part === "?" ? ANY_CHARACTER : literal(textOf(part));
  });
  return new Automaton(quote(pattern), { sequence });
}

export function regexpPattern(pattern: string, normalize: Normalize): TermPattern {
  return new Automaton(
    `/${quote(pattern).replace(/^"|"$/g, "")}/`,
    new RegexpReader(pattern, normalize).read(),
  );
}

/** The classes \d, \s and \w. Each pair of characters is the first and last of a range. */
const CLASSES = new Map([
  ["d", "09"],
  ["s", "\t\r  "],
  ["w", "09AZ__az"],
]);

const codeOf = (character: string) => character.codePointAt(0) as number;

function complement(characters: Characters): Characters {
  const others: [number, number][] = [];
  let next = 0;
  for (const [low, high] of characters.toSorted((a, b) => a[0] - b[0])) {
    if (low > next) others.push([next, low - 1]);
    next = Math.max(next, high + 1);
  }
  return next > LAST_CODE ? others : [...others, [next, LAST_CODE]];
}

class RegexpReader {
  private readonly characters: readonly string[];
  private at = 0;

  constructor(
    private readonly pattern: string,
    private readonly normalize: Normalize,
  ) {
    this.characters = [...pattern];
  }

  read(): Expression {
    if (this.characters.length > LIMITS.patternSize)
      this.fail(`is longer than ${LIMITS.patternSize} characters`);
    const expression = this.choice(0);
    if (this.peek() !== undefined) this.fail('has a ")" without a "("');
    return expression;
  }

  private choice(depth: number): Expression {
    if (depth > LIMITS.depth) this.fail(`is nested more than ${LIMITS.depth} deep`);
    const choice: Expression[] = [];
    do {
      const sequence: Expression[] = [];
      while (![undefined, "|", ")"].includes(this.peek()))
        sequence.push(this.repeated(this.atom(depth)));
      choice.push({ sequence });
    } while (this.skip("|"));
    return choice.length === 1 ? choice[0] : { choice };
  }

  private repeated(atom: Expression): Expression {
    for (let repeat = atom; ; ) {
      if (this.skip("?")) repeat = { repeat, min: 0, max: 1 };
      else if (this.skip("*")) repeat = { repeat, min: 0, max: UNBOUNDED };
      else if (this.skip("+")) repeat = { repeat, min: 1, max: UNBOUNDED };
      else if (!this.skip("{")) return repeat;
      else {
        const [, min, comma, max] = /^(\d{1,9})(?:(,)(\d{1,9})?)?$/.exec(this.upTo("}", "{")) ?? [];
        if (min === undefined || Number(max) < Number(min))
          this.fail("needs {n}, {n,} or {n,m} with n up to m");
        repeat = { repeat, min: Number(min), max: comma ? Number(max ?? UNBOUNDED) : Number(min) };
      }
    }
  }

  private atom(depth: number): Expression {
    if (this.skip(".")) return ANY_CHARACTER;
    if (this.skip("[")) return { oneOf: this.bracketed() };
    if (this.skip('"')) return { sequence: literal(this.normalize(this.upTo('"', '"'))) };
    if (this.skip("(")) {
      const inner = this.choice(depth + 1);
      return this.skip(")") ? inner : this.fail('has a "(" that is never closed');
    }
    if ("?*+{".includes(this.peek() as string))
      this.fail(`has nothing before ${quote(this.peek())} to repeat`);
    const named = this.namedClass();
    if (named) return { oneOf: named };
    let text = this.character();
    // A combining accent must be normalized together with its letter.
    while (/[\u0300-\u036f]/.test(this.peek() ?? "")) text += this.character();
    return { sequence: literal(this.normalize(text)) };
  }

  private bracketed(): Characters {
    const negated = this.skip("^");
    const ranges: (readonly [number, number])[] = [];
    do {
      if (this.peek() === undefined) this.fail('has a "[" that is never closed');
      const named = this.namedClass();
      if (named) {
        ranges.push(...named);
        continue;
      }
      const low = this.character();
      const high = this.characters[this.at + 1] !== "]" && this.skip("-") ? this.character() : low;
      if (codeOf(low) > codeOf(high))
        this.fail(`has the range ${quote(`${low}-${high}`)} backwards`);
      ranges.push([codeOf(low), codeOf(high)]);
      const ends = [low, high].map((end) => [...this.normalize(end)].map(codeOf));
      // [A-F] stands for [a-f] too, but a range whose ends move differently has no such twin.
      const moves = ends[0][0] - codeOf(low) === ends[1][0] - codeOf(high);
      if (moves && ends.every((end) => end.length === 1)) ranges.push([ends[0][0], ends[1][0]]);
    } while (!this.skip("]"));
    return negated ? complement(ranges) : ranges;
  }

  private namedClass(): Characters | undefined {
    const name = this.peek() === "\\" ? (this.characters[this.at + 1] ?? "") : "";
    if (!/[a-zA-Z]/.test(name)) return undefined;
    const ends =
      CLASSES.get(name.toLowerCase()) ??
      this.fail(`has \\${name}, and only \\d, \\s and \\w are known`);
    this.at += 2;
    const ranges = Array.from(
      { length: ends.length / 2 },
      (_, i) => [codeOf(ends[2 * i]), codeOf(ends[2 * i + 1])] as const,
    );
    return CLASSES.has(name) ? ranges : complement(ranges);
  }

  private character(): string {
    this.skip("\\");
    return this.characters[this.at++] ?? this.fail("ends too early");
  }

  private upTo(closer: string, opener: string): string {
    const end = this.characters.indexOf(closer, this.at);
    if (end < 0) this.fail(`has a ${quote(opener)} that is never closed`);
    const text = this.characters.slice(this.at, end).join("");
    this.at = end + 1;
    return text;
  }

  private peek(): string | undefined {
    return this.characters[this.at];
  }

  private skip(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.at++;
    return found;
  }

  private fail(problem: string): never {
    throw new InvalidInputError(`the regular expression ${quote(this.pattern)} ${problem}`);
  }
}
