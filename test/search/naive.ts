// The slowest search engine that could work. It shares no code with the real one.
// Its text is words in lower case, with one space between them.

export const DAY = 86_400_000;
const VALUE_GAP = 100;

export const valuesOf = (doc, field) =>
  Array.isArray(doc[field]) ? doc[field] : doc[field] == null ? [] : [doc[field]];

/** Strings go by code point, as their UTF-8 does. */
export function ascending(a, b) {
  if (typeof a !== "string") return a - b;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

function meters(a, b) {
  const radians = Math.PI / 180;
  const vector = ({ lat, lon }) => [
    Math.cos(lat * radians) * Math.cos(lon * radians),
    Math.cos(lat * radians) * Math.sin(lon * radians),
    Math.sin(lat * radians),
  ];
  const [u, v] = [vector(a), vector(b)];
  return 2 * 6_371_008.7714 * Math.asin(Math.hypot(...u.map((x, i) => x - v[i])) / 2);
}

const collatorOf = remembered((locale) => new Intl.Collator(locale).compare);

/**
 * Of rows that are in order, the first for each lowest value of a field, and all without a value.
 */
export function firstOfEach(rows, field) {
  const seen = new Set();
  return rows.filter(({ doc }) => {
    const [lowest] = valuesOf(doc, field).toSorted(ascending);
    return lowest === undefined || seen.size < seen.add(lowest).size;
  });
}

/** `docs` in the order of `keys`, each with its values. */
export function sorted(docs, keys, scoreOf) {
  const orderOf = ({ locale }) => (locale ? collatorOf(locale) : ascending);
  const pick = (doc, key) => {
    const { field, order, near } = key;
    const values =
      field === "_score"
        ? [scoreOf(doc)]
        : valuesOf(doc, field).map((v) => (near ? meters(near, v) : v));
    return values.sort(orderOf(key)).at(order === "desc" ? -1 : 0) ?? null;
  };
  const rows = docs.map((doc) => ({ doc, values: keys.map((key) => pick(doc, key)) }));
  return rows.sort((a, b) => {
    for (let i = 0; i < keys.length; i++) {
      const [x, y] = [a.values[i], b.values[i]];
      if (x === y) continue;
      if (x === null || y === null)
        return (x === null ? 1 : -1) * (keys[i].missing === "first" ? -1 : 1);
      const order = orderOf(keys[i])(x, y);
      if (order !== 0) return order * (keys[i].order === "desc" ? -1 : 1);
    }
    return 0;
  });
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const found = (scores) => scores.filter((score) => score !== undefined);
const total = (scores) =>
  scores.reduce((all, score) => (score === undefined ? all : (all ?? 0) + score), undefined);
const best = (scores) => (found(scores).length > 0 ? Math.max(...found(scores)) : undefined);

export function remembered(compute) {
  const known = new Map();
  return (key) => (known.has(key) ? known : known.set(key, compute(key))).get(key);
}

function storedLength(length) {
  const unit = 2 ** Math.max(0, (length - 24).toString(2).length - 4);
  return length < 32 ? length : 24 + Math.floor((length - 24) / unit) * unit;
}

function distance(a, b) {
  const table = [];
  for (let i = 0; i <= a.length; i++) {
    table.push([]);
    for (let j = 0; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const kept = () => table[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      const ways = i && j ? [kept(), table[i - 1][j] + 1, table[i][j - 1] + 1] : [i + j];
      table[i][j] = Math.min(...ways, swapped ? table[i - 2][j - 2] + 1 : 99);
    }
  }
  return table[a.length][b.length];
}

/**
 * Lucene's frequency: the word that lags moves up to the next one, and its closest fit counts 1 /
 * (1 + distance).
 */
function phraseFreq(positions, words, slop) {
  const lists = words.map((word) => positions.get(word));
  if (lists.includes(undefined)) return 0;
  if (slop === 0)
    return lists[0].filter((at) => lists.every((list, i) => list.includes(at + i))).length;
  const at = words.map((word, i) => words.slice(0, i).filter((other) => other === word).length);
  const starts = () => at.map((occurrence, i) => lists[i][occurrence] - i);
  const inRange = () => !starts().some(Number.isNaN);
  let freq = 0;
  while (inRange()) {
    const [least, next] = starts().sort(ascending);
    const lagging = starts().indexOf(least);
    let closest = Number.POSITIVE_INFINITY;
    while (inRange() && starts()[lagging] <= next) {
      closest = Math.min(closest, Math.max(...starts()) - starts()[lagging]);
      for (let i = lagging, wanted = at[i] + 1; i < words.length; i++) {
        if (words[i] === words[lagging] && at[i] < wanted) at[i] = wanted++;
      }
    }
    if (closest <= slop) freq += 1 / (1 + closest);
  }
  return freq;
}

function needed(minimum = 0, count) {
  const size = Math.abs(Number.parseFloat(minimum));
  const share = typeof minimum === "string" ? Math.floor((count * size) / 100) : size;
  return Math.max(0, Math.min(count, Number.parseFloat(minimum) < 0 ? count - share : share));
}

/**
 * A year, month or day stands for all its times, so a time is compared with it as far as it is
 * written.
 */
const compare = (type, value, given) =>
  ascending(type === "date" ? value.slice(0, given.length) : value, given);

function within(type, value, { gt, gte, lt, lte }) {
  const holds = (end, test) => end === undefined || test(compare(type, value, end));
  return (
    holds(gt, (n) => n > 0) &&
    holds(gte, (n) => n >= 0) &&
    holds(lt, (n) => n < 0) &&
    holds(lte, (n) => n <= 0)
  );
}

export class NaiveIndex {
  /** `stored` is all that the statistics count: deleted documents too, until a merge drops them. */
  constructor(schema, stored) {
    this.types = { ...schema, id: "keyword" };
    this.field = remembered((name) => this.invert(name, stored));
  }

  invert(name, stored) {
    const isText = this.types[name] === "text";
    const termsOf = remembered((doc) => {
      const positions = new Map();
      let at = 0;
      for (const value of isText ? valuesOf(doc, name) : new Set(valuesOf(doc, name))) {
        for (const word of isText ? value.split(" ").filter(Boolean) : [value]) {
          if (!positions.has(word)) positions.set(word, []);
          positions.get(word).push(at++);
        }
        at += VALUE_GAP;
      }
      return { positions, length: sum([...positions.values()].map((list) => list.length)) };
    });
    const having = stored.map(termsOf).filter(({ length }) => length > 0);
    const docFreqs = new Map();
    for (const { positions } of having)
      for (const term of positions.keys()) docFreqs.set(term, (docFreqs.get(term) ?? 0) + 1);
    const average = sum(having.map(({ length }) => length)) / having.length;
    return { isText, termsOf, docFreqs, docCount: having.length, average };
  }

  /** A function from a document to its score, or to `undefined` if it does not match. */
  scorer(query, options = {}) {
    const texts = Object.keys(this.types).filter((name) => this.types[name] === "text");
    const fields = options.fields ?? Object.fromEntries(texts.map((name) => [name, 1]));
    const { filter } = options;
    return this.node(filter ? { bool: { must: [query], filter } } : query, { ...options, fields });
  }

  node(query, options) {
    const [[kind, body]] = Object.entries(query);
    const { field, boost = 1 } = body;
    const targets = field === undefined ? Object.entries(options.fields) : [[field, 1]];
    const inEach = (make) => {
      const scorers = targets.map(([name, weight]) => scaled(make(name), weight));
      if (scorers.length === 1) return scorers[0];
      return (doc) => total(scorers.map((score) => score(doc)));
    };
    const anyTerm = (test) => inEach((name) => this.anyTerm(name, test));
    const whole = (pattern) => anyTerm((term) => new RegExp(`^(?:${pattern})$`, "su").test(term));
    const equal = (values) =>
      anyTerm((value) => values.some((given) => compare(this.types[field], value, given) === 0));
    const hasTerms = ["text", "keyword"].includes(this.types[field]);
    const kinds = {
      all: () => () => 1,
      exists: () => anyTerm(() => true),
      terms: () => equal(body.values),
      term: () => (hasTerms ? this.phrase(field, [body.value], 0, options) : equal([body.value])),
      range: () => anyTerm((value) => within(this.types[field], value, body)),
      prefix: () => anyTerm((term) => term.startsWith(body.text)),
      wildcard: () => whole(body.pattern.replaceAll("?", ".").replaceAll("*", ".*")),
      regexp: () => whole(body.pattern),
      fuzzy: () => inEach((name) => this.fuzzy(name, body, options)),
      phrase: () =>
        inEach((name) => this.withSynonyms(name, body.text.split(" "), body.slop ?? 0, options)),
      match: () => this.match(body, inEach, options),
      bool: () => this.bool(body, options),
    };
    return scaled(kinds[kind](), boost);
  }

  match({ text, operator, minimumShouldMatch, fuzzy, prefix }, inEach, options) {
    const words = text.split(" ").map((word, i, { length }) => {
      const own = inEach((name) =>
        fuzzy
          ? this.fuzzy(name, { text: word, edits: fuzzy }, options)
          : this.withSynonyms(name, [word], 0, options),
      );
      const begun = inEach((name) => this.anyTerm(name, (term) => term.startsWith(word)));
      return prefix && i === length - 1 ? (doc) => total([own(doc), begun(doc)]) : own;
    });
    const minimum = operator === "and" ? words.length : needed(minimumShouldMatch, words.length);
    return (doc) => {
      const scores = found(words.map((score) => score(doc)));
      return scores.length >= minimum ? total(scores) : undefined;
    };
  }

  bool({ must = [], should = [], mustNot = [], filter, minimumShouldMatch }, options) {
    const [required, optional, excluded] = [must, should, mustNot].map((list) =>
      list.map((query) => this.node(query, options)),
    );
    const passes = this.filter(filter ?? {});
    const minimum =
      needed(minimumShouldMatch, should.length) ||
      Number(!filter && !must.length && should.length > 0);
    return (doc) => {
      if (!passes(doc) || excluded.some((score) => score(doc) !== undefined)) return undefined;
      const [all, some] = [required, optional].map((scorers) =>
        found(scorers.map((score) => score(doc))),
      );
      return all.length === must.length && some.length >= minimum
        ? sum(all) + sum(some)
        : undefined;
    };
  }

  anyTerm(name, test) {
    const passes = remembered(test);
    const terms = (doc) =>
      this.types[name] === "text"
        ? [...this.field(name).termsOf(doc).positions.keys()]
        : valuesOf(doc, name);
    return (doc) => (terms(doc).some(passes) ? 1 : undefined);
  }

  phrase(name, words, slop, { similarity = "bm25" }, asCommonAs) {
    const { isText, termsOf, docFreqs, docCount, average } = this.field(name);
    const counts = words.map((word) => asCommonAs ?? docFreqs.get(word) ?? 0);
    const { k1 = 1.2, b = 0.75 } = similarity;
    return (doc) => {
      const { positions, length: tokens } = termsOf(doc);
      const freq = positions.has(words[0]) ? phraseFreq(positions, words, slop) : 0;
      if (freq === 0) return undefined;
      const length = isText ? storedLength(tokens) : 1;
      if (similarity === "tfidf")
        return (
          sum(counts.map((n) => 1 + Math.log((docCount + 1) / (n + 1)))) * Math.sqrt(freq / length)
        );
      const idf = sum(counts.map((n) => Math.log(1 + (docCount - n + 0.5) / (n + 0.5))));
      return Math.fround((idf * freq) / (freq + k1 * (1 - b + (b * length) / average)));
    };
  }

  /** The best of several terms, each with a factor, which all count as common as the commonest. */
  bestTerm(name, factors, options) {
    const { docFreqs, termsOf } = this.field(name);
    const commonest = Math.max(...[...factors.keys()].map((term) => docFreqs.get(term) ?? 0));
    const scorerOf = remembered((term) =>
      scaled(this.phrase(name, [term], 0, options, commonest), factors.get(term)),
    );
    return (doc) =>
      best(
        [...termsOf(doc).positions.keys()]
          .filter((term) => factors.has(term))
          .map((term) => scorerOf(term)(doc)),
      );
  }

  withSynonyms(name, words, slop, options) {
    const choices = words.map(
      (word) => options.synonyms?.find((list) => list.includes(word)) ?? [word],
    );
    if (choices.every((list) => list.length === 1)) return this.phrase(name, words, slop, options);
    if (words.length === 1)
      return this.bestTerm(name, new Map(choices[0].map((term) => [term, 1])), options);
    const variants = choices.reduce(
      (heads, list) => heads.flatMap((head) => list.map((word) => [...head, word])),
      [[]],
    );
    const scorers = variants.map((variant) => this.phrase(name, variant, slop, options));
    return (doc) => best(scorers.map((score) => score(doc)));
  }

  fuzzy(name, { text, edits = 2, prefixLength = 0 }, options) {
    const word = [...text];
    const fixed = word.splice(0, prefixLength).join("");
    const factors = new Map();
    for (const term of this.field(name).docFreqs.keys()) {
      const apart = term.startsWith(fixed) ? distance(word, [...term.slice(fixed.length)]) : 99;
      if (apart <= edits) factors.set(term, 1 / (1 + apart));
    }
    return this.bestTerm(name, factors, options);
  }

  /** A function that tells whether a document passes. */
  filter(filter) {
    const tests = Object.entries(filter).map(([key, value]) => {
      if (key === "$query") return matching(this.scorer(value));
      if (key === "$not") return not(this.filter(value));
      if (key !== "$and" && key !== "$or") return this.condition(key, value);
      const parts = value.map((part) => this.filter(part));
      return (doc) => parts[key === "$and" ? "every" : "some"]((passes) => passes(doc));
    });
    return (doc) => tests.every((passes) => passes(doc));
  }

  condition(field, condition) {
    const {
      exists,
      prefix,
      box,
      radius,
      in: listed,
      ...range
    } = typeof condition === "object" && !Array.isArray(condition)
      ? condition
      : { in: [condition].flat() };
    const any = (test) => matching(this.anyTerm(field, test));
    const phrases = () => ({
      $or: listed.map((text) => ({ $query: { phrase: { field, text } } })),
    });
    const inBox = ({ lat, lon }) =>
      lat >= box.south &&
      lat <= box.north &&
      (box.west <= box.east
        ? lon >= box.west && lon <= box.east
        : lon >= box.west || lon <= box.east);
    const tests = [
      exists !== undefined && (exists ? any(() => true) : not(any(() => true))),
      prefix !== undefined && any((value) => value.startsWith(prefix)),
      box && any(inBox),
      radius && any((point) => meters(point, radius) <= radius.meters),
      listed &&
        this.filter(
          this.types[field] === "text"
            ? phrases()
            : { $query: { terms: { field, values: listed } } },
        ),
      Object.keys(range).length > 0 && any((value) => within(this.types[field], value, range)),
    ].filter(Boolean);
    return (doc) => tests.every((passes) => passes(doc));
  }
}

const not = (passes) => (doc) => !passes(doc);
const matching = (score) => (doc) => score(doc) !== undefined;

function scaled(score, factor) {
  if (factor === 1) return score;
  return (doc) => {
    const plain = score(doc);
    return plain === undefined ? plain : plain * factor;
  };
}
