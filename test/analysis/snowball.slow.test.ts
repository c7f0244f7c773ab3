// Compares the stemmers with Snowball's own, on the vocabularies of Debian's snowball-data.
import { expect, test } from "vitest";
import { filterTerm, termsOfWord, tokenize } from "../../src/analysis/analyze.js";
import { STEMMERS } from "../../src/analysis/language-modules.js";
import { loadAnalyzers } from "../../src/analysis/registry.js";
import { LANGUAGES, normalizeAnalysis } from "../../src/analysis/settings.js";
import { prefixesOf, stemsOfCompletions } from "../../src/search/query/patterns/stems.js";
import { stemsOf, VOCABULARY_LANGUAGES } from "./snowball-data.mjs";

async function analyzerOf(settings) {
  const field = { type: "text", ...normalizeAnalysis({ stopWords: [], ...settings }) } as const;
  return (await loadAnalyzers({ field }, {}, "here")).get("field");
}

const sample = (pairs, count) =>
  pairs.filter(
    ([word], i) => i % Math.ceil(pairs.length / count) === 0 && /^[\p{L}\p{M}]{4,}$/u.test(word),
  );

test("every language has a vocabulary", () => {
  expect(VOCABULARY_LANGUAGES).toEqual(LANGUAGES);
});

test.each(LANGUAGES)(
  "%s is stemmed as Snowball does, and can be typed in part or without accents",
  async (language) => {
    const pairs = stemsOf(language);
    const { stemmer } = await STEMMERS[language]();
    expect(pairs.length).toBeGreaterThan(3000);
    expect(pairs.filter(([word, stem]) => stemmer(word) !== stem).slice(0, 10)).toEqual([]);

    const folding = await analyzerOf({ analyzer: language, foldAccents: true });
    const missedWithoutAccents = sample(pairs, 300).filter(([word]) => {
      const indexed = tokenize(folding, word).map(({ term }) => filterTerm(folding, term));
      return !termsOfWord(folding, folding.normalize(word)).terms.some((term) =>
        indexed.includes(term),
      );
    });
    expect(missedWithoutAccents).toEqual([]);

    // The lists hold only the commonest endings, so a few words are missed.
    const plain = await analyzerOf({ analyzer: language });
    const words = sample(pairs, 300).map(([word]) => tokenize(plain, word)[0].term);
    const found = words.filter((word) => {
      const [term, typed] = [filterTerm(plain, word), word.slice(0, -1)];
      const stems = [filterTerm(plain, typed), ...stemsOfCompletions(plain, typed)];
      return (
        stems.includes(term) || prefixesOf(plain, typed).some((prefix) => term.startsWith(prefix))
      );
    });
    expect(found.length / words.length).toBeGreaterThan(0.95);
  },
);
