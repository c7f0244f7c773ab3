import type { Bits } from "../../codec/bits.js";
import { compareKeys } from "../../codec/bytes.js";
import { PostingsCursor } from "../../codec/postings/cursor.js";
import type { TermBlockCursor } from "../../codec/terms/block.js";
import { encodeText } from "../../codec/text.js";
import type { Leaf, Terms } from "../../segment/leaf.js";
import { InvalidInputError } from "../../store/errors.js";
import { ConstantPlan } from "./constant.js";
import type { Sought, Source } from "./plan.js";

/** A set of terms that is found by walking through a field's terms in order. */
export interface TermPattern {
  readonly description: string;
  /** No term outside these bounds is in the set. */
  readonly from?: Uint8Array;
  readonly to?: Uint8Array;
  /** The bounds are narrow and hold little else, so reading terms and postings at once saves a round. */
  readonly withPostings?: boolean;
  /** The term is the first `length` bytes. The first `shared` of them are as they were in the call before. */
  test(term: Uint8Array, length: number, shared: number): boolean;
}

/** How many terms of one leaf a pattern may stand for, and whether more are left out or refused. */
export interface ExpansionLimit {
  readonly terms: number;
  readonly truncate: boolean;
}

export function soughtPattern(field: string, pattern: TermPattern): Sought {
  return {
    field,
    accepts(term) {
      const bytes = encodeText(term);
      return pattern.test(bytes, bytes.length, 0);
    },
  };
}

/** Calls `found` for each term of the pattern, right after it was tested. Takes one round. */
export async function expand(
  terms: Terms | undefined,
  pattern: TermPattern,
  limit: ExpansionLimit,
  { io, pacer }: Pick<Source, "io" | "pacer">,
  found: (term: TermBlockCursor) => void,
): Promise<void> {
  const { from, to, withPostings } = pattern;
  let count = 0;
  for (const block of (await terms?.blocks({ from, to, withPostings }, io)) ?? []) {
    while (pacer.due) await pacer.rest();
    while (block.next()) {
      if (!pattern.test(block.term, block.termLength, block.shared)) continue;
      if (++count > limit.terms) {
        if (limit.truncate) return;
        throw new InvalidInputError(
          `${pattern.description} stands for more than ${limit.terms} terms: narrow it, or raise "maxExpansions"`,
        );
      }
      found(block);
    }
  }
}

/** Returns a function that adds a term's documents to a set. */
function adderTo({ words }: Bits): (term: TermBlockCursor) => void {
  const cursor = new PostingsCursor();
  return (term) => cursor.reset(term).addTo(words);
}

/** The documents with any term of a pattern. */
export class PatternPlan extends ConstantPlan {
  constructor(
    private readonly field: string,
    private readonly pattern: TermPattern,
    private readonly limit: ExpansionLimit,
    score: number,
  ) {
    super(`${field}:${pattern.description}`, score);
  }

  override sought(): Sought[] {
    return [soughtPattern(this.field, this.pattern)];
  }

  protected find(leaf: Leaf, into: Bits, source: Source): Promise<unknown> | undefined {
    const terms = leaf.terms(this.field);
    if (!terms) return undefined;
    const { pattern, limit } = this;
    if (pattern.withPostings) return expand(terms, pattern, limit, source, adderTo(into));
    const keys: Uint8Array[] = [];
    source.secondRound.push(() => terms.lookupAll(keys, source.io, adderTo(into)));
    return expand(terms, pattern, limit, source, ({ term, termLength }) => keys.push(term.slice(0, termLength)));
  }
}

/** The documents with any of the given terms. */
export class TermSetPlan extends ConstantPlan {
  private readonly terms: ReadonlySet<string>;
  private readonly keys: readonly Uint8Array[];

  constructor(
    description: string,
    private readonly field: string,
    terms: readonly string[],
    score: number,
  ) {
    super(description, score);
    this.terms = new Set(terms);
    this.keys = Array.from(this.terms, encodeText).sort(compareKeys);
  }

  override sought(): Sought[] {
    return [{ field: this.field, accepts: (term) => this.terms.has(term) }];
  }

  protected find(leaf: Leaf, into: Bits, { io }: Source): Promise<unknown> | undefined {
    return leaf.terms(this.field)?.lookupAll(this.keys, io, adderTo(into));
  }
}
