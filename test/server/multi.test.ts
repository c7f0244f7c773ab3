import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { createHandler, createToken } from "../../src/server/index.js";
import { all, wrap } from "../support/helpers.js";
import { client, TOKEN } from "./support.js";

const SECRET = "s".repeat(32);
const schema = { title: "text" };

function servedMany(options = {}) {
  const root = new MemoryDirectory("root");
  const names = [];
  const read = (name, ...rest) => names.push(name) && root.read(name, ...rest);
  const handler = createHandler(wrap(root, { read }), { multi: true, token: TOKEN, ...options });
  const ask = client(handler);
  const fill = async (name) => {
    await ask(`PUT /indexes/${name}`, { body: { schema } });
    await ask(`PUT /indexes/${name}/documents/a%2Fb`, { body: { title: `book of ${name}` } });
  };
  return { root, names, ask, fill };
}

test("indexes are created, written and searched apart", async () => {
  const { ask, fill, root } = servedMany();
  expect((await ask("/indexes/one/search")).error.message).toMatch(/no index "one": create it/);
  await Promise.all(["one", "one.2"].map(fill));
  const { hits } = (await ask("/indexes/one/search?q=book")).json;
  expect(hits.map(({ doc }) => doc)).toEqual([{ id: "a/b", title: "book of one" }]);
  expect((await all(root.list(""))).filter((name) => !/^one(\.2)?\//.test(name))).toEqual([]);

  await ask("PUT /indexes/one", { body: { schema: { year: "number" } } });
  expect(Object.keys((await ask("/indexes/one/info")).json.schema)).toEqual(["title", "year"]);
  const changed = await ask("PUT /indexes/one", { body: { schema: { title: "number" } } });
  expect(changed.status).toBeLessThan(500);
  expect(changed.error.message).toMatch(/"title"/);
  expect(changed.text).not.toContain("root");
  expect((await ask("PUT /indexes/new", { body: { schema }, headers: {} })).status).toBe(401);
  expect((await ask("/openapi.json")).json.paths).toHaveProperty(["/indexes/{name}/search"]);
});

test.each([
  "..%2Fx",
  "%2e%2e%2f",
  "a%2Fb",
  "a%5Cb",
  "a..b",
  ".a",
  "a.",
  "a%00",
  "C:",
  "nul",
  "data",
  "é",
])("the name %s reaches nothing", async (name) => {
  const { ask, names, root } = servedMany();
  expect((await ask(`/indexes/${name}/search`)).status).toBe(400);
  expect((await ask(`PUT /indexes/${name}`, { body: { schema } })).status).toBe(400);
  expect([names, await all(root.list(""))]).toEqual([[], []]);
});

test("a limited token reads only the index that it names, and cannot tell which others exist", async () => {
  const { ask, fill } = servedMany({ tokenSecret: SECRET });
  await Promise.all(["one", "two"].map(fill));
  const status = async (claims, name) => {
    const authorization = `Bearer ${await createToken(SECRET, { expiresIn: "1m", ...claims })}`;
    return (await ask(`/indexes/${name}/search`, { headers: { authorization } })).status;
  };
  const names = ["one", "two", "absent"];
  expect(await Promise.all(names.map((name) => status({ index: "one" }, name)))).toEqual([
    200, 403, 403,
  ]);
  expect(await status({}, "one")).toBe(403);
});

test("indexes are closed when others need their memory, and opened again", async () => {
  const { ask, fill } = servedMany({ open: { cacheMb: 0.5 } });
  const names = Array.from({ length: 12 }, (_, i) => `i${i}`);
  await Promise.all(names.map(fill));
  for (const name of names)
    expect((await ask(`/indexes/${name}/search?q=${name}`)).json.total).toBe(1);
  const { text } = await ask("/metrics");
  const metric = (name) => Number(new RegExp(`^varve_${name} (.+)$`, "m").exec(text)[1]);
  expect(metric("open_indexes")).toBeLessThan(5);
  expect(metric("cache_bytes")).toBeLessThanOrEqual(2 ** 19);
});

test("an index that has been dropped is absent, and can be created again", async () => {
  const { ask, fill, root } = servedMany({ open: { maxStaleness: 0 } });
  await fill("one");
  await root.delete(await all(root.list("one/")));
  expect((await ask("/indexes/one/search")).status).toBe(404);
  await fill("one");
  await root.delete(await all(root.list("one/")));
  await fill("one");
  expect((await ask("/indexes/one/search")).json.total).toBe(1);
});
