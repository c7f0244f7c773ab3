import { compareBytes } from "../../../codec/bytes.js";
import { encodeText } from "../../../codec/text.js";
import { quote } from "../../../util/errors.js";
import type { TermPattern } from "../../plans/expansion.js";
import type { Range } from "../query.js";

/** The bounds of the terms that begin with `prefix`. No term holds the byte 255. */
export function boundsOfPrefix(prefix: string): { from: Uint8Array; to: Uint8Array } {
  const from = encodeText(prefix);
  const to = new Uint8Array(from.length + 1).fill(255);
  to.set(from);
  return { from, to };
}

export function prefixPattern(prefix: string): TermPattern {
  const { from, to } = boundsOfPrefix(prefix);
  return {
    description: `${quote(prefix)}*`,
    from,
    to,
    withPostings: prefix !== "",
    test: (term, length) =>
      length >= from.length && compareBytes(term, 0, from.length, from, 0, from.length) === 0,
  };
}

export function describeRange({ gt, gte, lt, lte }: Range<unknown>): string {
  const end = (value: unknown) => (value === undefined ? "*" : quote(value));
  return `${gt === undefined ? "[" : "{"}${end(gt ?? gte)} TO ${end(lt ?? lte)}${lt === undefined ? "]" : "}"}`;
}

/** Terms are ordered by code point. */
export function rangePattern(range: Range<string>): TermPattern {
  const [from, to] = [range.gt ?? range.gte, range.lt ?? range.lte].map((end) =>
    end === undefined ? undefined : encodeText(end),
  );
  const leastAbove = range.gt === undefined ? 0 : 1;
  const leastBelow = range.lt === undefined ? 0 : 1;
  return {
    description: describeRange(range),
    from,
    to,
    withPostings: from !== undefined && to !== undefined,
    test: (term, length) =>
      (!from || compareBytes(term, 0, length, from, 0, from.length) >= leastAbove) &&
      (!to || compareBytes(to, 0, to.length, term, 0, length) >= leastBelow),
  };
}
