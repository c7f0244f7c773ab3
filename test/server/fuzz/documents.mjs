export const SCHEMA = {
  title: "text",
  body: { type: "text", analyzer: "english" },
  tag: "keyword",
  serial: "keyword",
  n: "number",
  time: "date",
  flag: "boolean",
  at: "geo",
  v: { type: "vector", dimensions: 8 },
};

const START = Date.UTC(2020, 0, 1);

/** Mostly small documents. A few have a long text, and `serial` is different in each. */
export function* documents(random, from, to) {
  const words = (count, size) => random.times(count, () => random.word(size)).join(" ");
  for (let i = from; i < to; i++) {
    yield {
      id: `d${i}`,
      title: words(3, 300),
      body: i % 5000 === 7 ? `long ${words(120_000, 50)}` : words(12, 50_000),
      tag: random.times(random.int(0, 2), () => random.word(40)),
      serial: `s${(i * 7919) % 1_000_003}`,
      n: random.int(0, 5000),
      time: START + i * 600_000,
      flag: random.chance(0.5),
      at: { lat: random.int(-80, 80), lon: random.int(-170, 170) },
      ...(i % 4 === 0 && { v: random.times(8, () => random.int(1, 99) / 100) }),
    };
  }
}
