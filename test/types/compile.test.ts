// Compiles the programs beside this file against the built declarations. Each line that must not
// compile is marked with @ts-expect-error, so any output of the compiler is a failure.
import { expect, test } from "vitest";
import { filesIn, read } from "../manual/pages.js";
import { compile } from "../support/typescript.js";

test("typed programs, and the first example of the API's page, compile under strict TypeScript", async () => {
  const programs = filesIn("test/types/programs", ".mts").map((path) => [path, read(path)]);
  const [, example] = /^```js\n(.*?)^```/ms.exec(read("docs/api.md"));
  expect(await compile({ ...Object.fromEntries(programs), "example.mts": example })).toBe("");
});
