import { filterTerm, normalizePattern, wordsOf } from "../../analysis/analyze.js";
import type { Token } from "../../analysis/analyzer.js";
import { BitSet } from "../../codec/bit-set.js";
import type { Reader } from "../../reader/reader.js";
import type { Io } from "../../store/io.js";
import { YieldBudget } from "../../store/yield-budget.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { withMemory } from "../memory.js";
import { type Target, targetsOf } from "../query/context.js";
import { Budget } from "../query/limits.js";
import { EditsPattern, editsFor } from "../query/patterns/edits.js";
import { prefixPattern } from "../query/patterns/ranges.js";
import { PreparedQuery } from "../query/prepared.js";
import type { Suggestion, SuggestOptions } from "./options.js";
import { type Candidate, candidateOf, type VisibleLeaf, Vocabulary } from "./vocabulary.js";

/** Words before the last this many are left as they were typed. */
const MAX_WORDS = 16;
const MIN_STEM = 3;
const MAX_ENDING = 8;

interface Ranked extends Suggestion {
  /** Documents that have the earlier words too. */
  together: number;
}

const byRank = (a: Omit<Ranked, "text">, b: Omit<Ranked, "text">) =>
  a.edits - b.edits || b.together - a.together || b.count - a.count;

const stemOf = ({ analyzer }: Target, word: string) =>
  analyzer ? filterTerm(analyzer, word) : word;
const foldedOf = ({ analyzer }: Target, word: string) =>
  analyzer ? normalizePattern(analyzer, word) : word;

/** The terms near a word, or near its beginning. */
function near(
  vocabulary: Vocabulary,
  word: string,
  fuzzy: SuggestOptions["fuzzy"],
  asPrefix: boolean,
) {
  const maxEdits = editsFor(word, fuzzy);
  return vocabulary.scan((target) =>
    maxEdits === 0
      ? undefined
      : new EditsPattern(stemOf(target, word) ?? foldedOf(target, word), { maxEdits, asPrefix }),
  );
}

function exactly({ targets }: Vocabulary, word: string): Candidate[] {
  const terms = new Set(targets.flatMap((target) => stemOf(target, word) ?? []));
  return Array.from(terms, (term) => ({ ...candidateOf(term), docFreq: Number.MAX_SAFE_INTEGER }));
}

const without = (candidates: Candidate[], known: Candidate[]) => {
  const terms = new Set(known.map(({ term }) => term));
  return candidates.filter(({ term }) => !terms.has(term));
};

/**
 * Resolves a word before the last: to itself if a document has it, else to its best correction. A
 * stop word gives `undefined`.
 */
async function earlierWord(vocabulary: Vocabulary, word: string, fuzzy: SuggestOptions["fuzzy"]) {
  if (vocabulary.targets.some((target) => stemOf(target, word) === undefined)) return undefined;
  const [known] = await vocabulary.confirm(exactly(vocabulary, word), 1);
  return known ?? (await vocabulary.confirm(await near(vocabulary, word, fuzzy, false), 1)).at(0);
}

/**
 * Finds the stems that are shorter than the typed text, as "run" is for "runni". A stem counts only
 * if its documents have a word that begins with that text.
 */
async function passedStems(
  vocabulary: Vocabulary,
  word: string,
  known: Candidate[],
): Promise<Candidate[]> {
  const stems = new Set<string>();
  for (const target of vocabulary.targets.filter(({ analyzer }) => analyzer?.filter)) {
    const folded = foldedOf(target, word);
    for (let cut = 1; cut <= MAX_ENDING && folded.length - cut >= MIN_STEM; cut++)
      stems.add(folded.slice(0, -cut));
  }
  const found = await vocabulary.confirm(
    without(
      Array.from(stems, (stem) => candidateOf(stem)),
      known,
    ),
    MAX_ENDING,
  );
  const spelled = await Promise.all(found.map((stem) => vocabulary.spell(stem, word)));
  return found.filter((_, i) => spelled[i].startsWith(word));
}

/**
 * Typos are looked for only if there are too few completions, since that takes the whole lexicon.
 */
async function lastWords(
  vocabulary: Vocabulary,
  word: string,
  { prefix, fuzzy, limit }: Settings,
): Promise<Candidate[]> {
  const completions = await vocabulary.scan((target) =>
    prefix ? { ...prefixPattern(foldedOf(target, word)), withPostings: false } : undefined,
  );
  const direct = [...completions, ...without(exactly(vocabulary, word), completions)];
  const found = await vocabulary.confirm(direct, limit);
  if (found.length >= limit) return found;
  const [stems, nearby] = await Promise.all([
    prefix ? passedStems(vocabulary, word, direct) : [],
    near(vocabulary, word, fuzzy, prefix),
  ]);
  const corrections = await vocabulary.confirm(
    without(nearby, [...direct, ...stems]),
    limit - found.length,
  );
  return [...found, ...stems, ...corrections];
}

type Settings = Required<Pick<SuggestOptions, "prefix" | "fuzzy" | "limit">>;

async function suggestFrom(
  vocabulary: Vocabulary,
  text: string,
  settings: Settings,
): Promise<Ranked[]> {
  const { analyzer } = vocabulary.targets[0];
  const tokens: Token[] = analyzer
    ? wordsOf(analyzer, text)
    : [{ term: text, start: 0, end: text.length }];
  // Of tokens that overlap, only the first can be replaced in the text.
  const words = tokens
    .filter((token, i) => i === 0 || token.start >= tokens[i - 1].end)
    .slice(-MAX_WORDS);
  const last = words.pop();
  if (!last || last.term === "") return [];
  const [endings, ...earlier] = await Promise.all([
    lastWords(vocabulary, last.term, {
      ...settings,
      prefix: settings.prefix && last.end === text.length,
    }),
    ...words.map(({ term }) => earlierWord(vocabulary, term, settings.fuzzy)),
  ]);
  const known = earlier.filter((word) => word !== undefined);
  const context = known.length > 0 ? vocabulary.having(known) : undefined;
  const corrected = known.reduce((sum, { edits }) => sum + edits, 0);
  const best = endings
    .map((ending) => {
      const together = context ? vocabulary.count(ending, context) : ending.count;
      return { ending, together, count: ending.count, edits: corrected + ending.edits };
    })
    .sort(byRank)
    .slice(0, settings.limit);
  const [replacements, spelled] = await Promise.all([
    Promise.all(
      earlier.map((word, i) => (word?.edits ? vocabulary.spell(word, words[i].term) : undefined)),
    ),
    Promise.all(best.map(({ ending }) => vocabulary.spell(ending, last.term))),
  ]);
  const before = words.reduceRight(
    (rest, { start, end }, i) =>
      rest.slice(0, start) + (replacements[i] ?? rest.slice(start, end)) + rest.slice(end),
    text.slice(0, last.start),
  );
  return best.map(({ ending, ...rank }, i) => ({
    ...rank,
    text: before + spelled[i] + text.slice(last.end).trimEnd(),
  }));
}

async function openParts(
  reader: Reader,
  filter: SuggestOptions["filter"],
  io: Io,
): Promise<VisibleLeaf[]> {
  const passing = new PreparedQuery(reader, { all: {} }, { filter });
  const leaves = await passing.open(reader.leaves, false, io);
  if (filter !== undefined) await passing.load(io);
  return leaves.flatMap((leaf, i) => {
    if (filter === undefined) return leaf ? { leaf, hidden: leaf.deleted } : [];
    const shown = passing.matches(i);
    return leaf && shown ? { leaf, hidden: new BitSet(leaf.maxDoc).fill().andNot(shown) } : [];
  });
}

/** Completes and corrects a text from the words of the live documents. */
export function suggest(
  reader: Reader,
  text: string,
  options: SuggestOptions,
  io: Io,
): Promise<Suggestion[]> {
  return withMemory(io, options, () => findSuggestions(reader, text, options, io));
}

async function findSuggestions(
  reader: Reader,
  text: string,
  options: SuggestOptions,
  io: Io,
): Promise<Suggestion[]> {
  if (typeof text !== "string")
    throw new InvalidInputError(`suggest takes a string, not ${quote(text)}`);
  new Budget().spend("characters", text.length);
  const { limit = 5, prefix = true, fuzzy = true } = options;
  // Fields that cut text alike are one vocabulary: a word that any of them has is no typo.
  const groups = new Map<unknown, Target[]>();
  for (const target of targetsOf(reader, options.fields)) {
    const cut = target.analyzer ? (target.analyzer.traits?.tokenizer ?? "standard") : "keyword";
    groups.set(cut, [...(groups.get(cut) ?? []), target]);
  }
  const parts = await openParts(reader, options.filter, io);
  const yieldBudget = new YieldBudget(io);
  const ranked = await Promise.all(
    Array.from(groups.values(), (targets) =>
      suggestFrom(new Vocabulary(parts, targets, yieldBudget, io), text, { limit, prefix, fuzzy }),
    ),
  );
  const distinct = new Map<string, Suggestion>();
  for (const { text, count, edits } of ranked.flat().sort(byRank)) {
    if (!distinct.has(text)) distinct.set(text, { text, count, edits });
  }
  return [...distinct.values()].slice(0, limit);
}
