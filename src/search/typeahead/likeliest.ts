import type { Entry, Peers, Question } from "../peers.js";
import { keyOf } from "../query/phrases.js";
import type { FoundReading } from "./probe.js";

/**
 * The wider search has no round left to find out whose positions it needs. It fetches this many for
 * each word.
 */
const GUESSED_POSITIONS = 128;

/** For each typed word, the readings that the best documents most likely have. */
export function likeliestOf(
  readings: readonly FoundReading[],
  wordCount: number,
  peers: Peers,
): FoundReading[] {
  const likeliest: FoundReading[] = [];
  const questions = Array.from({ length: wordCount }, (_, word): Question => {
    const own = readings.filter(({ words }) => words.first === word);
    // What was typed comes before all else of its cost, however common that is.
    const entries = own.map(
      ({ field, terms, words, cost, docFreq, isTyped }): Entry => [
        `${words.count} ${field}\0${terms.length > 1 ? keyOf(terms) : terms[0].term}`,
        isTyped ? cost - 0.5 : cost,
        docFreq,
      ],
    );
    const settle = (leading: readonly Entry[]) => {
      const chosen = new Set(leading.map(([key]) => key));
      likeliest.push(...own.filter((_, i) => chosen.has(entries[i][0])));
    };
    return { entries, limit: GUESSED_POSITIONS, settle };
  });
  peers.agree("likeliest terms", questions);
  return likeliest;
}
