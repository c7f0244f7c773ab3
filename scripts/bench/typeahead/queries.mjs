// Draws what someone might type for a record, and decides without any engine whether that text
// singles the record out.

import { createHash } from "node:crypto";

export const KINDS = ["exact", "cut short", "one typo", "both"];
const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
const MIN_TYPED = 4;

const typedForm = (title) => title.toLowerCase().replace(/\s+/g, " ").trim();

/** Texts are compared without accents and punctuation, which people leave out. */
const plainForm = (text) =>
  text
    .normalize("NFD")
    .replace(/[\p{M}'’.]/gu, "")
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

/** From half of the text, but at least four characters, to all but its last. */
function cutShort(random, text) {
  const least = Math.max(MIN_TYPED, Math.ceil(text.length / 2));
  return least < text.length ? text.slice(0, random.int(least, text.length - 1)) : undefined;
}

/** Drops, adds, changes or swaps any letter, also the first one and those of short words. */
function withTypo(random, text) {
  const letters = [...text.matchAll(/[a-z]/g)].map(({ index }) => index);
  if (letters.length < MIN_TYPED) return undefined;
  const at = random.pick(letters);
  const [before, own, after] = [text.slice(0, at), text[at], text.slice(at + 1)];
  const other = random.pick(LETTERS.filter((letter) => letter !== own));
  const typos = [before + after, before + own + other + after, before + other + after];
  if (/^[a-z]/.test(after) && after[0] !== own)
    typos.push(before + after[0] + own + after.slice(1));
  return random.pick(typos);
}

/**
 * Whether `typed` is at most `edits` (0 or 1) from `title`, or with `cut` from a beginning of it.
 */
function fits(typed, title, edits, cut) {
  const equal = (a, b) => (cut ? b.startsWith(a) : a === b);
  if (equal(typed, title) || edits === 0) return equal(typed, title);
  let at = 0;
  while (at < typed.length && typed[at] === title[at]) at++;
  const rest = (inTyped, inTitle) => equal(typed.slice(at + inTyped), title.slice(at + inTitle));
  const swapped = typed[at] === title[at + 1] && typed[at + 1] === title[at];
  return rest(1, 1) || rest(1, 0) || rest(0, 1) || (swapped && rest(2, 2));
}

/** `count` queries of each kind. One is `unique` if no other title could have been typed so. */
export function drawQueries(random, records, count) {
  const plainTitles = records.map(({ title }) => plainForm(typedForm(title)));
  return KINDS.flatMap((kind) => {
    const cut = kind === "cut short" || kind === "both";
    const edits = kind === "one typo" || kind === "both" ? 1 : 0;
    const queries = [];
    while (queries.length < count) {
      const { id, title } = random.pick(records);
      let text = cut ? cutShort(random, typedForm(title)) : typedForm(title);
      if (text && edits > 0) text = withTypo(random, text);
      if (!text || plainForm(text) === "") continue;
      const plain = plainForm(text);
      const rivals = plainTitles.some(
        (other, i) => i !== Number(id) && fits(plain, other, edits, cut),
      );
      queries.push({ kind, id, text, unique: !rivals });
    }
    return queries;
  });
}

/**
 * Every keystroke of typing a few consecutive words of some documents, half of them with a typo.
 */
export function drawKeystrokes(random, docs, count) {
  return Array.from({ length: count }, (_, i) => {
    const words = random.pick(docs).body.split(" ");
    const from = random.int(0, Math.max(0, words.length - 3));
    const phrase = words.slice(from, from + 1 + (i % 3)).join(" ");
    const text = (i % 2 === 1 && withTypo(random, phrase)) || phrase;
    return Array.from(text, (_, length) => text.slice(0, length + 1));
  }).flat();
}

/** Random choices that all follow from the seed. */
export function seeded(seed) {
  let draws = 0;
  const int = (min, max) =>
    min +
    (createHash("sha1").update(`${seed} ${draws++}`).digest().readUInt32LE() % (max - min + 1));
  return { int, pick: (items) => items[int(0, items.length - 1)] };
}
