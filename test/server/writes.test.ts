import { expect, test } from "vitest";
import { openIndex, UnavailableError } from "../../src/index.js";
import { all } from "../support/helpers.js";
import { AS_WRITER, hold, lines, openBody, served } from "./support.js";

const idsIn = async (store) =>
  (await all((await openIndex(store)).export())).map(({ id }) => id).sort();
const BEFORE = ["moby", "pym", "walden"];

test.each(["plain", "a/b/", "100%", "%2F", "with space?#", "line\nbreak", "鯨🐋", "__proto__"])(
  "a document with the id %j is put, got and deleted",
  async (id) => {
    const { ask, store } = await served();
    const path = `/documents/${encodeURIComponent(id)}`;
    expect((await ask(`PUT ${path}`, { body: { title: "Typee" } })).json).toEqual({
      id,
      generation: 3,
    });
    expect(await (await openIndex(store)).get(id)).toEqual({ id, title: "Typee" });
    expect((await ask(path)).json).toEqual({ id, title: "Typee" });
    expect((await ask(`DELETE ${path}`)).json).toEqual({ id, generation: 4 });
    expect((await ask(path)).status).toBe(404);
  },
);

test.each([
  [" { } ", '{"id":"7"}'],
  ['{"id":7}', '{"id":"7"}'],
  ['{"serial":12345678901234567890}', '{"id":"7","serial":12345678901234567890}'],
  ['{"__proto__":{"a":1}}', '{"id":"7","__proto__":{"a":1}}'],
])("the body %s comes back as %s", async (body, expected) => {
  const { ask } = await served();
  await ask("PUT /documents/7", { body });
  expect((await ask("/documents/7")).text).toBe(expected);
});

test.each([
  [{ id: "other" }, 'the body names "other"'],
  [{ year: "n/a" }, 'field "year"'],
  [[{ title: "In a list" }], "expected"],
  ["null", "expected"],
])("the document %j is refused", async (body, cause) => {
  const { ask, store } = await served();
  expect(await ask("PUT /documents/new", { body })).toMatchObject({
    status: 400,
    error: { message: expect.stringContaining(cause) },
  });
  expect(await idsIn(store)).toEqual(BEFORE);
});

test("a write is answered only once committed, and those that come meanwhile share the next commit", async () => {
  const site = await served();
  const commit = hold(site, "create");
  let answered = 0;
  const put = (i) =>
    site
      .ask(`PUT /documents/${i}`, { body: { year: i === 5 ? "bad" : i } })
      .finally(() => answered++);
  const first = put(0);
  await commit.arrived;
  const others = Array.from({ length: 20 }, (_, i) => put(i + 1));
  await new Promise(setImmediate);
  expect(answered).toBe(0);
  commit.release();
  const answers = await Promise.all([first, ...others]);
  expect(answers.map(({ json }) => json.generation ?? json.error.code)).toEqual(
    answers.map((_, i) => (i === 0 ? 3 : i === 5 ? "invalid_input" : 4)),
  );
  expect((await site.ask("/metrics")).text).toContain("varve_commits_total 2\n");
});

test("a write can have a condition, a key and data", async () => {
  const { ask } = await served();
  expect(await ask("DELETE /documents/moby?ifGeneration=1")).toMatchObject({
    status: 409,
    error: { code: "conflict" },
  });
  const once = {
    headers: { ...AS_WRITER, "idempotency-key": "import-1" },
    body: lines([{ title: "No id" }]),
  };
  const path = 'POST /documents?userData={"by":"import"}';
  expect((await ask(path, once)).json).toEqual({
    generation: 3,
    applied: true,
    added: 1,
    deleted: 0,
  });
  expect((await ask(path, once)).json).toMatchObject({ generation: 3, applied: false });
  expect((await ask("/info")).json).toMatchObject({ documents: 4, userData: { by: "import" } });
});

test("a bulk write is read as it comes, however it is cut, and holds up no other write", async () => {
  const { ask, store } = await served();
  const body = openBody();
  const bulk = ask("POST /documents", { body: body.stream });
  for (const byte of new TextEncoder().encode('\ufeff{"id":"鯨"}\r\n\n{"id":"moby"}'))
    await body.send(Uint8Array.of(byte));
  expect((await ask("DELETE /documents/pym")).generation).toBe(3);
  expect(await idsIn(store)).toEqual(["moby", "walden"]);
  body.end();
  expect((await bulk).json).toEqual({ generation: 4, applied: true, added: 2, deleted: 1 });
  expect(await idsIn(store)).toEqual(["moby", "walden", "鯨"]);
});

test.each([
  ["{oops}", 400, "not JSON"],
  ['{"year":"n/a"}', 400, 'field "year"'],
  ["[1]", 400, "object"],
  ["x".repeat(2000), 413, "over the limit of 1024 bytes"],
])(
  "a bad line is named before the body ends, and nothing is written: case %#",
  async (line, status, cause) => {
    const { ask, store, index } = await served({ maxBodyMb: 1 / 1024 });
    const body = openBody();
    body.push(`{"id":"a"}\n\n{"id":"b"}\n${line}\n`);
    const { error, ...answer } = await ask("POST /documents", { body: body.stream });
    expect([answer.status, error.line]).toEqual([status, 4]);
    expect(error.message).toMatch(new RegExp(`^line 4.*${cause}`));
    await ask("DELETE /documents/none");
    await index.close();
    expect(await idsIn(store)).toEqual(BEFORE);
  },
);

test.each([
  ["is cut short", (body) => body.fail(), 400],
  ["loses its client", (_, stop) => stop.abort(), 499],
])("a bulk write that %s writes nothing", async (_, spoil, status) => {
  const { ask, store, index } = await served();
  const [body, stop] = [openBody(), new AbortController()];
  const bulk = ask("POST /documents", { body: body.stream, signal: stop.signal });
  await body.send('{"id":"a"}\n');
  spoil(body, stop);
  expect((await bulk).status).toBe(status);
  await index.close();
  expect(await idsIn(store)).toEqual(BEFORE);
});

test("a write that the store fails is not acknowledged, and the next one succeeds", async () => {
  const site = await served();
  site.before = () => Promise.reject(new UnavailableError("down"));
  expect((await site.ask("PUT /documents/a", { body: {} })).status).toBe(503);
  site.before = undefined;
  await site.ask("PUT /documents/b", { body: {} });
  expect(await idsIn(site.store)).toEqual(["b", ...BEFORE]);
});

test("a write that runs out of time while committing says that its outcome is unknown", async () => {
  const site = await served({ timeout: 50 });
  const commit = hold(site, "create");
  expect(await site.ask("DELETE /documents/moby")).toMatchObject({
    status: 504,
    error: { code: "unknown_outcome" },
  });
  commit.release();
});
