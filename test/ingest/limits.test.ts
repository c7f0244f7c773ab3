import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";

const open = (schema) => openIndex(`memory://${crypto.randomUUID()}`, { schema });

test("the library refuses a document past a limit, in an indexed field too, and takes the next", async () => {
  const index = await open({ tags: "keyword", "a.b": "text" });
  const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], "x");
  const circle = [];
  circle.push(circle);
  const megabyte = "x".repeat(2 ** 20);
  for (const [doc, message] of [
    [{ tags: nested(64) }, /64 deep/],
    [{ a: nested(100_000) }, /64 deep/],
    [{ tags: circle }, /holds itself/],
    [{ tags: new Array(2 ** 31) }, /1000000 values/],
    [{ other: new Array(5000).fill(megabyte) }, /"other.6[34]".*67108864 bytes/],
  ]) {
    await expect(index.put(doc)).rejects.toMatchObject({
      code: "invalid_input",
      message: expect.stringMatching(message),
    });
  }
  await index.put({ tags: nested(63) });
  expect(await index.count("tags:x")).toBe(1);
});

test("__proto__, lone surrogates and very long tokens are stored and found", async () => {
  const index = await open(JSON.parse('{"__proto__":"keyword","body":"text"}'));
  const long = "y".repeat(100_000);
  const text = `{"id":"a\\ud800","__proto__":"b\\udc00","body":"${long} \\ud800 end"}`;
  await index.put([JSON.parse(text), { id: "a\ud801", body: "other" }]);
  expect(JSON.stringify(await index.get("a\ud800"))).toBe(text);
  for (const query of ["end", '__proto__:"b\udc00"', long.slice(0, 255)])
    expect(await index.count(query)).toBe(1);
});
