import type { BitSet } from "../../codec/bit-set.js";
import { compareKeys } from "../../codec/bytes.js";
import { PostingsCursor, type TermPostings } from "../../codec/postings/cursor.js";
import type { TermBlockCursor } from "../../codec/terms/block.js";
import { encodeText } from "../../codec/text.js";
import type { Leaf, Terms } from "../../segment/leaf.js";
import { InvalidInputError } from "../../util/errors.js";
import { TermWalks } from "../term-walks.js";
import { ConstantPlan } from "./constant.js";
import type { PlanContext, QueryTerms } from "./plan.js";

/** A set of terms that is found by walking through a field's terms in order. */
export interface TermPattern {
  readonly description: string;
  /** No term outside these bounds is in the set. */
  readonly from?: Uint8Array;
  readonly to?: Uint8Array;
  /**
   * Set if the bounds are narrow and hold few other terms. Terms and postings are then read
   * together, which saves a round.
   */
  readonly withPostings?: boolean;
  /** After `test`: no term matches that begins with this many bytes of the tested one. */
  readonly deadPrefix?: number;
  /** The memory that it holds, if that grows as terms are tested. */
  readonly byteLength?: number;
  /**
   * The term is the first `length` bytes. The first `shared` of them are as they were in the call
   * before.
   */
  test(term: Uint8Array, length: number, shared: number): boolean;
}

/**
 * How many terms of one leaf a pattern may expand to. `truncate` drops further terms, where
 * otherwise the query fails.
 */
export interface ExpansionLimit {
  readonly terms: number;
  readonly truncate: boolean;
  /**
   * For each leaf, the terms that all patterns of the query have stood for. They are held until the
   * second round.
   */
  readonly together: Map<Leaf, { terms: number; walks: TermWalks }>;
}

/** All patterns of a query together may stand for this many times the terms that one may. */
const TOGETHER = 4;
const LONG_POSTINGS = 32;
/** About what callers keep for each term that is found. */
const TERM_BYTES = 300;
const CURSOR_BYTES = 600;

/** Copies a term's postings from a cursor, so that they stay valid when the cursor moves on. */
export function detach(term: TermPostings): TermPostings {
  const { docFreq, totalFreq, singleDoc, hasFreqs, postings, postingsStart, source } = term;
  return {
    docFreq,
    totalFreq,
    singleDoc,
    hasFreqs,
    postings,
    postingsStart,
    skips: term.skips,
    source,
    positions: undefined,
    positionsStart: 0,
    attachmentsStart: 0,
    attachmentsLength: 0,
  };
}

export function soughtPattern(field: string, pattern: TermPattern): QueryTerms {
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
  leaf: Leaf,
  field: string,
  pattern: TermPattern,
  limit: ExpansionLimit,
  { io, yieldBudget }: Pick<PlanContext, "io" | "yieldBudget">,
  found: (term: TermBlockCursor) => void,
): Promise<void> {
  const { from, to, withPostings } = pattern;
  const together = limit.together.get(leaf) ?? { terms: 0, walks: new TermWalks() };
  limit.together.set(leaf, together);
  let count = 0;
  await together.walks.run(field, pattern, async () => {
    const blocks = (await leaf.terms(field)?.blocks({ from, to, withPostings }, io)) ?? [];
    io.memory?.charge(blocks.length * CURSOR_BYTES, "query");
    for (const block of blocks) {
      while (yieldBudget.due) await yieldBudget.pause();
      const before = count * TERM_BYTES + (pattern.byteLength ?? 0);
      while (block.next()) {
        if (!pattern.test(block.term, block.termLength, block.shared)) {
          if (pattern.deadPrefix !== undefined) block.skipPrefix(pattern.deadPrefix);
          continue;
        }
        if (++count > limit.terms || ++together.terms > TOGETHER * limit.terms) {
          if (limit.truncate) return io.memory?.release(blocks.length * CURSOR_BYTES, "query");
          const excess =
            count > limit.terms
              ? `${pattern.description} stands for more than ${limit.terms} terms`
              : `the query's patterns together stand for more than ${TOGETHER * limit.terms} terms`;
          throw new InvalidInputError(`${excess}: narrow it, or raise "maxExpansions"`);
        }
        found(block);
      }
      io.memory?.charge(count * TERM_BYTES + (pattern.byteLength ?? 0) - before, "query");
    }
    io.memory?.release(blocks.length * CURSOR_BYTES, "query");
  });
}

/** Returns a function that adds a term's documents to a set. */
function adderTo({ words }: BitSet): (term: TermPostings) => void {
  const cursor = new PostingsCursor();
  return (term) => cursor.reset(term).addTo(words);
}

/** Adds the documents of the ascending `keys` to a set, in one round. */
async function addTerms(
  terms: Terms,
  keys: readonly Uint8Array[],
  into: BitSet,
  { io, yieldBudget }: PlanContext,
): Promise<void> {
  const add = adderTo(into);
  // Decoding long postings is what takes time, and the lookup cannot pause.
  const long: TermPostings[] = [];
  await terms.lookupAll(keys, io, (term) =>
    term.docFreq > LONG_POSTINGS ? long.push(detach(term)) : add(term),
  );
  for (const term of long) {
    while (yieldBudget.due) await yieldBudget.pause();
    add(term);
  }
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

  override queryTerms(): QueryTerms[] {
    return [soughtPattern(this.field, this.pattern)];
  }

  protected find(leaf: Leaf, into: BitSet, source: PlanContext): Promise<unknown> | undefined {
    const terms = leaf.terms(this.field);
    if (!terms) return undefined;
    const { field, pattern, limit } = this;
    if (pattern.withPostings) return expand(leaf, field, pattern, limit, source, adderTo(into));
    const keys: Uint8Array[] = [];
    source.secondRound.push(() => addTerms(terms, keys, into, source));
    return expand(leaf, field, pattern, limit, source, ({ term, termLength }) =>
      keys.push(term.slice(0, termLength)),
    );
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

  override queryTerms(): QueryTerms[] {
    return [{ field: this.field, accepts: (term) => this.terms.has(term) }];
  }

  protected find(leaf: Leaf, into: BitSet, source: PlanContext): Promise<unknown> | undefined {
    const terms = leaf.terms(this.field);
    return terms && addTerms(terms, this.keys, into, source);
  }
}
