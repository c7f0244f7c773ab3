import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { createHandler } from "../../src/server/index.js";
import { read } from "./reader.js";

test("the example for Azure Functions takes every method that the handler has a route for", async () => {
  const handler = createHandler(new MemoryDirectory());
  const { paths } = await (await handler(new Request("http://localhost/openapi.json"))).json();
  const routed = new Set(Object.values(paths).flatMap(Object.keys));
  routed.delete("parameters");
  expect(routed).toContain("patch");
  const [, methods] = /methods: (\[.*\])/.exec(read("examples/azure-functions/index.mjs"));
  expect(JSON.parse(methods.toLowerCase())).toEqual(expect.arrayContaining([...routed]));
});
