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

/** A place in the expression. It takes one character and goes on, or without `takes` goes on to several for free. */
interface PatternPosition {
  readonly takes?: Characters;
  readonly next: PatternPosition[];
  readonly id: number;
}

/** All the places that some beginning of a term can lead to. */
interface State {
  readonly places: readonly PatternPosition[];
  readonly accepting: boolean;
  /** By the kind of the next character, as far as it has been needed. */
  readonly next: (State | undefined)[];
}

/** The characters that every match begins with, and whether the expression is nothing but those. */
function fixedStart(expression: Expression): { text: string; whole: boolean } {
  if ("oneOf" in expression) {
    const [range, other] = expression.oneOf;
    // Half a surrogate pair could join the next character of the text, which it never does in a term.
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

/** Matches whole terms in time linear in their length, whatever the expression: it never backtracks. */
export class Automaton extends Walker {
  readonly withPostings: boolean;
  private readonly end: PatternPosition = { next: [], id: 0 };
  private size = 1;
  private work = 0;
  /** Characters from one of these up to the next are all of a kind: no place tells them apart. */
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

  protected step(depth: number, code: number): boolean {
    const state = this.path[depth];
    const kind = code < 128 ? this.asciiKinds[code] : this.kindOf(code);
    const next = state.next[kind] ?? this.follow(state, kind);
    this.path[depth + 1] = next;
    return next.accepting || next.places.length > 0;
  }

  protected accepts(depth: number): boolean {
    return this.path[depth].accepting;
  }

  /** The place at which `expression` begins, if `after` is to follow it. */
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
    const taking = state.places.filter(({ takes = [] }) => {
      this.work += takes.length;
      return takes.some(([low, high]) => low <= code && code <= high);
    });
    state.next[kind] = this.stateOf(taking.map((place) => place.next[0]));
    return state.next[kind];
  }

  private stateOf(entered: readonly PatternPosition[]): State {
    const reached = new Set(entered);
    for (const place of reached) if (!place.takes) for (const next of place.next) reached.add(next);
    this.work += reached.size;
    if (this.work > LIMITS.patternWork) throw this.tooComplex();
    const places = [...reached].filter((place) => place.takes).sort((a, b) => a.id - b.id);
    const accepting = reached.has(this.end);
    const key = `${accepting}${places.map((place) => place.id)}`;
    if (!this.states.has(key)) this.states.set(key, { places, accepting, next: [] });
    return this.states.get(key) as State;
  }

  private tooComplex(): InvalidInputError {
    return new InvalidInputError(
      `the pattern ${this.description} is too complex: shorten it, or repeat less in it`,
    );
  }
}
