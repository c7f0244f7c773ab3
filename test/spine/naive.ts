// The slowest search engine that could work. It shares no code with the real one.

const storedLength = (length) => {
  const unit = 2 ** Math.max(0, (length - 24).toString(2).length - 4);
  return length < 32 ? length : 24 + Math.floor((length - 24) / unit) * unit;
};

const wordsOf = (doc) => (doc.body ? doc.body.split(" ") : []);

const occurrences = (words, phrase) =>
  words.filter((_, at) => phrase.every((word, i) => words[at + i] === word)).length;

export function randomClauses(random) {
  return random.times(random.int(1, 4), () => ({
    sign: random.pick(["", "", "", "+", "+", "-"]),
    words: random.chance(0.25) ? random.times(random.int(2, 3), () => random.word(8)) : [random.word()],
  }));
}

export const queryText = (clauses) =>
  clauses.map(({ sign, words }) => sign + (words.length > 1 ? `"${words.join(" ")}"` : words[0])).join(" ");

export function matches(doc, clauses) {
  const has = (clause) => occurrences(wordsOf(doc), clause.words) > 0;
  const signed = (sign) => clauses.filter((clause) => clause.sign === sign);
  return !signed("-").some(has) && (signed("+").length > 0 ? signed("+").every(has) : signed("").some(has));
}

/** Every match with its BM25 score, best first. */
export function rank(docs, clauses) {
  const texts = docs.map(wordsOf).filter((words) => words.length > 0);
  const average = texts.reduce((sum, words) => sum + words.length, 0) / texts.length;
  const idf = (word) => {
    const n = texts.filter((words) => words.includes(word)).length;
    return Math.log(1 + (texts.length - n + 0.5) / (n + 0.5));
  };
  const weights = clauses.map(({ words }) => words.reduce((sum, word) => sum + idf(word), 0));
  const score = (words) =>
    clauses.reduce((sum, clause, i) => {
      const freq = occurrences(words, clause.words);
      return sum + (weights[i] * freq) / (freq + 1.2 * (0.25 + (0.75 * storedLength(words.length)) / average));
    }, 0);
  return docs
    .filter((doc) => matches(doc, clauses))
    .map((doc) => ({ id: doc.id, score: score(wordsOf(doc)) }))
    .sort((a, b) => b.score - a.score);
}
