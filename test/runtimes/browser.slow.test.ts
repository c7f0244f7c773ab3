import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { documents, site } from "../publish/support.js";
import { scratchFolder } from "../support/helpers.js";
import { outcomeOf } from "./outcome.mjs";

const WORDS = [
  ["search", "ship", { highlight: true }],
  ["search", "+whale ship -kraken", { limit: 3, select: ["price"] }],
  ["count", "ship"],
  ["get", "d7"],
];

async function inBuild(url, calls) {
  const script = fileURLToPath(new URL("browser-calls.mjs", import.meta.url));
  const args = [script, scratchFolder(), url, JSON.stringify(calls)];
  return JSON.parse(
    (await promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 })).stdout,
  );
}

test("a search for words loads no more code", async () => {
  const { url, publish } = await site({
    schema: { body: { type: "text", splitWords: true }, price: "number" },
  });
  await publish();
  for (const { outcome, loaded } of await inBuild(url, WORDS)) {
    expect(outcome).toMatch(/^\[/);
    expect(loaded).toEqual([]);
  }
});

test("every kind of call gives the library's answer, though its code arrives late", async () => {
  const schema = {
    body: { type: "text", analyzer: "english" },
    price: "number",
    tag: "keyword",
    detail: "json",
    v: { type: "vector", dimensions: 2 },
  };
  const { index, url, publish } = await site({ count: 0, schema });
  await index.put(
    documents(300).map((doc, i) => ({
      ...doc,
      tag: `t${i % 5}`,
      detail: { size: i % 9 },
      v: [i, 300 - i],
    })),
  );
  await publish();
  const calls = [
    ...WORDS,
    ["search", "whal shi", { typeahead: true, highlight: true }],
    ["search", '"whale ship" OR "ship whale"~2', { highlight: true, explain: true }],
    ["search", "shi* whalr~1 /w1[0-3]/"],
    ["search", "price:[5 TO 50] tag:t1 detail.size:3"],
    [
      "search",
      "whale",
      { filter: { price: { gt: 250 } }, sort: [{ field: "price", order: "desc" }], cursor: true },
    ],
    ["search", "whale", { facets: ["tag", "price"], distinct: "tag", boostBy: "price" }],
    ["search", { knn: { field: "v", vector: [1, 2], k: 3 } }],
    ["search", "whale", { filter: { prise: 3 } }],
    ["suggest", "shi"],
    ["scan", "ship", { filter: { tag: "t0" } }],
    ["export"],
  ];
  const built = await inBuild(url, calls);
  for (const [i, [method, ...args]] of calls.entries()) {
    const expected = await outcomeOf(index, method, args);
    expect(built[i].outcome, JSON.stringify(calls[i])).toBe(
      expected.replace(`${index.location}: `, `${url.slice(0, -1)}: `),
    );
  }
  expect(built.filter(({ outcome }) => !outcome.startsWith("["))).toHaveLength(1);
});
