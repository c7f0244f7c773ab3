import type { Span } from "./spans.js";

/** One value of a field, with its matches. `index` is its index among the field's values. */
export interface MarkedText {
  readonly index: number;
  readonly text: string;
  readonly spans: readonly Span[];
}

export interface Passage {
  readonly source: MarkedText;
  readonly start: number;
  readonly end: number;
}

/**
 * A cut moves this far to reach a space. Scripts that have none are cut between any two characters.
 */
const WORD_REACH = 24;
const ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

const escapeHtml = (text: string) => text.replace(/[&<>"']/g, (character) => ESCAPES[character]);

/**
 * Whether a cut here would part a surrogate pair, a letter from its marks, or the pieces of an
 * emoji.
 */
function splitsCharacter(text: string, at: number): boolean {
  if ((text.codePointAt(at - 1) ?? 0) > 0xffff || text[at - 1] === "\u200d") return true;
  const after = text.slice(at, at + 2);
  if (/^(?:\p{M}|\p{Emoji_Modifier}|\u200d)/u.test(after)) return true;
  if (!/^\p{Regional_Indicator}/u.test(after)) return false;
  let letters = 0;
  while (
    at >= 2 * letters + 2 &&
    /\p{Regional_Indicator}/u.test(text.slice(at - 2 * letters - 2, at - 2 * letters))
  )
    letters++;
  return letters % 2 === 1;
}

/**
 * Moves a cut from `at` towards `limit`, which it does not pass, until it stands at the edge of a
 * word.
 */
function cutAtWord(text: string, at: number, limit: number): number {
  if (at === 0 || at === text.length) return at;
  const step = Math.sign(limit - at);
  const isSpace = (i: number) => /\s/.test(text[i]);
  for (let cut = at; Math.abs(cut - at) <= WORD_REACH; cut += step) {
    if (cut === limit) return cut;
    if (step > 0 ? isSpace(cut - 1) && !isSpace(cut) : isSpace(cut) && !isSpace(cut - 1))
      return cut;
  }
  let cut = at;
  while (cut !== limit && splitsCharacter(text, cut)) cut += step;
  return cut;
}

/**
 * For each match, returns the passage of at most `length` that begins with it, with its counts of
 * matches and of different clauses.
 */
function runsOf(
  source: MarkedText,
  length: number,
): (Passage & { clauses: number; matches: number })[] {
  const { spans } = source;
  const counts = new Map<number, number>();
  let next = 0;
  return spans.map(({ start, clause }, first) => {
    for (; next < spans.length && (next === first || spans[next].end - start <= length); next++) {
      counts.set(spans[next].clause, (counts.get(spans[next].clause) ?? 0) + 1);
    }
    const run = {
      source,
      start,
      end: spans[next - 1].end,
      clauses: counts.size,
      matches: next - first,
    };
    if (counts.get(clause) === 1) counts.delete(clause);
    else counts.set(clause, (counts.get(clause) as number) - 1);
    return run;
  });
}

/**
 * The best passages, best first, which do not overlap. Only a match that is itself longer exceeds
 * `length`.
 */
export function bestPassages(
  texts: readonly MarkedText[],
  count: number,
  length: number,
): Passage[] {
  const runs = texts.flatMap((source) => runsOf(source, length));
  const chosen: Passage[] = [];
  for (const run of runs.sort((a, b) => b.clauses - a.clauses || b.matches - a.matches)) {
    if (chosen.length === count) break;
    const { source } = run;
    const others = chosen.filter((other) => other.source === source);
    if (others.some(({ start, end }) => start < run.end && run.start < end)) continue;
    const floor = Math.max(0, ...others.map(({ end }) => end).filter((end) => end <= run.start));
    const ceiling = Math.min(
      source.text.length,
      ...others.map(({ start }) => start).filter((start) => start >= run.end),
    );
    const spare = Math.max(0, length - (run.end - run.start));
    const before = Math.min(run.start - floor, Math.max(spare >>> 1, spare - (ceiling - run.end)));
    const after = Math.min(ceiling - run.end, spare - before);
    const start = cutAtWord(source.text, run.start - before, run.start);
    chosen.push({ source, start, end: cutAtWord(source.text, run.end + after, run.end) });
  }
  return chosen;
}

/** The passage with its text escaped, its matches inside `tag`, and an ellipsis where it is cut. */
export function toHtml({ source: { text, spans }, start, end }: Passage, tag: string): string {
  let html = start > 0 ? "…" : "";
  let at = start;
  for (const span of spans) {
    const [from, to] = [Math.max(start, span.start), Math.min(end, span.end)];
    if (from >= to) continue;
    html += `${escapeHtml(text.slice(at, from))}<${tag}>${escapeHtml(text.slice(from, to))}</${tag}>`;
    at = to;
  }
  return html + escapeHtml(text.slice(at, end)) + (end < text.length ? "…" : "");
}
