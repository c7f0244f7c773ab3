import { InvalidInputError } from "../../../util/errors.js";
import { LIMITS } from "../limits.js";
import { Walker } from "./walker.js";

/** Ranges of code points, both ends included. */
export type Characters = readonly (readonly [number, number])[];

export type Expression =
  | { readonly oneOf: Characters }
  | { readonly sequence: readonly Expression[] }
  | { readonly choice: readonly Expression[] }
  | { readonly repeat: Expression; readonly min: number; readonly max: number };

export const LAST_CODE = 0x10ffff;
export const ANY_CHARACTER: Expression = { oneOf: [[0, LAST_CODE]] };

export function literal(text: string): Expression[] {
  return Array.from(text, (character) => {
    const code = character.codePointAt(0) as number;
    return { oneOf: [[code, code]] };
  });
}

/**
 * A state of the nondeterministic automaton. With `takes` it consumes one of those characters and
 * moves to `next[0]`. Without, it moves to all of `next` and consumes nothing.
 */
interface PatternPosition {
  readonly takes?: Characters;
  readonly next: PatternPosition[];
  readonly id: number;
}

/** A state of the deterministic automaton: the positions that one prefix of a term can reach. */
interface State {
  readonly positions: readonly PatternPosition[];
  readonly accepting: boolean;
  /** The transitions, by the kind of the next character. They are built on first use. */
  readonly next: (State | undefined)[];
}

/** The characters that every match begins with, and whether the expression is nothing but those. */
function fixedStart(expression: Expression): { text: string; whole: boolean } {
  if ("oneOf" in expression) {
    const [range, other] = expression.oneOf;
    // Half a surrogate pair could join the next character of the text, which it never does in a
    // term.
    const whole = range && !other && range[0] === range[1] && range[0] >> 11 !== 0x1b;
    return { text: whole ? String.fromCodePoint(range[0]) : "", whole };
  }
  if (!("sequence" in expression)) return { text: "", whole: false };
  let text = "";
  for (const part of expression.sequence) {
    const start = fixedStart(part);
    text += start.text;
    if (!start.whole) return { text, whole: false };
  }
  return { text, whole: true };
}

/**
 * Matches whole terms against a wildcard or regular expression. It builds a deterministic automaton
 * lazily and never backtracks, so the time is linear in the length of a term.
 */
export class Automaton extends Walker {
  readonly withPostings: boolean;
  private readonly end: PatternPosition = { next: [], id: 0 };
  private size = 1;
  private work = 0;
  /**
   * The first code point of each kind of character. The expression treats all characters of a kind
   * alike.
   */
  private readonly kindStarts: number[] = [0];
  private readonly asciiKinds: Uint8Array;
  private readonly states = new Map<string, State>();
  private readonly path: State[];

  constructor(description: string, expression: Expression) {
    super(description, fixedStart(expression).text);
    this.withPostings = this.from.length >= 3;
    const first = this.build(expression, this.end);
    this.kindStarts = [...new Set(this.kindStarts)].sort((a, b) => a - b);
    this.asciiKinds = Uint8Array.from({ length: 128 }, (_, code) => this.kindOf(code));
    this.path = [this.stateOf([first])];
  }

  get byteLength(): number {
    return 12 * this.work + (200 + 8 * this.kindStarts.length) * this.states.size;
  }

  protected step(depth: number, code: number): boolean {
    const state = this.path[depth];
    const kind = code < 128 ? this.asciiKinds[code] : this.kindOf(code);
    const next = state.next[kind] ?? this.follow(state, kind);
    this.path[depth + 1] = next;
    return next.accepting || next.positions.length > 0;
  }

  protected accepts(depth: number): boolean {
    return this.path[depth].accepting;
  }

  /** Builds the positions for `expression`, followed by `after`, and returns the first. */
  private build(expression: Expression, after: PatternPosition): PatternPosition {
    const id = this.size++;
    if (id > LIMITS.patternSize) throw this.tooComplex();
    if ("oneOf" in expression) {
      for (const [low, high] of expression.oneOf) this.kindStarts.push(low, high + 1);
      return { takes: expression.oneOf, next: [after], id };
    }
    if ("sequence" in expression)
      return expression.sequence.reduceRight((next, part) => this.build(part, next), after);
    if ("choice" in expression)
      return { next: expression.choice.map((part) => this.build(part, after)), id };
    const { repeat, min, max } = expression;
    let first = after;
    if (max === Number.POSITIVE_INFINITY) {
      first = { next: [after], id };
      first.next.push(this.build(repeat, first));
    } else {
      for (let i = min; i < max; i++)
        first = { next: [this.build(repeat, first), after], id: this.size++ };
    }
    for (let i = 0; i < min; i++) first = this.build(repeat, first);
    return first;
  }

  private kindOf(code: number): number {
    let low = 0;
    for (let high = this.kindStarts.length - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      if (this.kindStarts[middle] <= code) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  private follow(state: State, kind: number): State {
    const code = this.kindStarts[kind];
    const taking = state.positions.filter(({ takes = [] }) => {
      this.work += takes.length;
      return takes.some(([low, high]) => low <= code && code <= high);
    });
    state.next[kind] = this.stateOf(taking.map((position) => position.next[0]));
    return state.next[kind];
  }

  private stateOf(entered: readonly PatternPosition[]): State {
    const reached = new Set(entered);
    for (const position of reached)
      if (!position.takes) for (const next of position.next) reached.add(next);
    this.work += reached.size;
    if (this.work > LIMITS.patternWork) throw this.tooComplex();
    const positions = [...reached].filter((position) => position.takes).sort((a, b) => a.id - b.id);
    const accepting = reached.has(this.end);
    const key = `${accepting}${positions.map((position) => position.id)}`;
    if (!this.states.has(key)) this.states.set(key, { positions, accepting, next: [] });
    return this.states.get(key) as State;
  }

  private tooComplex(): InvalidInputError {
    return new InvalidInputError(
      `the pattern ${this.description} is too complex: shorten it, or repeat less in it`,
    );
  }
}
