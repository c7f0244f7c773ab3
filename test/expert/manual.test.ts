import { deepStrictEqual } from "node:assert";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as expert from "../../src/expert/index.js";
import { openIndex } from "../../src/index.js";

const page = readFileSync(new URL("../../docs/expert.md", import.meta.url), "utf8");

test("the examples of docs/expert.md give what their comments say", async () => {
  const code = [...page.matchAll(/```ts\n(.*?)```/gs)]
    .map(([, block]) =>
      block.replace(/^import .*$| as const/gm, "").replace(/^(.*); \/\/ (.*)$/gm, "same($1, $2);"),
    )
    .join("");
  let compared = 0;
  const same = (found, stated) => {
    compared++;
    deepStrictEqual(found, stated);
  };
  const scope = { ...expert, openIndex, same };
  await new Function(...Object.keys(scope), `return (async () => {${code}})()`)(
    ...Object.values(scope),
  );
  expect(compared).toBe(9);
});

test("the page names every export of varve/expert", () => {
  expect(Object.keys(expert).filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
