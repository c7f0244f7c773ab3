import { expect, test } from "vitest";
import { FilterReader, MultiReader } from "../../src/expert/index.js";
import { openIndex, UnavailableError } from "../../src/index.js";
import { idsOf, scratchFolder } from "../support/helpers.js";
import { docsIn, filled, fresh, idsIn, range, watched } from "./support.js";

const part = (name, count = 3) =>
  range(count, (n) => ({ id: `${name}${n}`, body: `${name} w${n % 5}`, n }));

test("parts built apart, on any store, join into an index that scores as one built at once", async () => {
  const onDisk = await openIndex(scratchFolder(), { schema: { body: "text", n: "number" } });
  await onDisk.put(part("a", 40));
  const inMemory = await filled([part("b", 10), part("c", 20)]);
  const index = await filled([]);
  expect(await index.addIndexes([onDisk, inMemory])).toMatchObject({ added: 70, generation: 2 });
  const whole = await filled([[...part("a", 40), ...part("b", 10), ...part("c", 20)]]);
  expect((await index.search("b w1")).hits).toEqual((await whole.search("b w1")).hits);
  const sizes = async (one) => (await one.info()).segments.map(({ bytes }) => bytes);
  expect(await sizes(index)).toEqual([...(await sizes(onDisk)), ...(await sizes(inMemory))]);
});

test("ids stay unique: the last source wins, and what a source had deleted replaces nothing", async () => {
  const index = await filled([
    [
      { id: "a0", n: -1 },
      { id: "a1", n: -1 },
      { id: "a2", n: -1 },
    ],
  ]);
  const source = await filled([part("a")]);
  await source.delete("a0");
  await source.update("a1", { n: 7 });
  const last = await filled([[{ id: "a2", n: 8 }]]);
  await index.addIndexes([source, source, last]);
  await index.undeleteByQuery({ all: {} });
  expect((await docsIn(index)).map(({ id, n }) => [id, n])).toEqual([
    ["a0", -1],
    ["a1", 7],
    ["a2", 8],
  ]);
  await index.addIndexes([index]);
  expect(await index.check()).toMatchObject({ damage: [], documents: 3 });
});

test("any reader is merged in, and nothing that it hides comes along", async () => {
  const shards = await Promise.all(
    ["a", "b"].map(async (name) => (await filled([part(name)])).snapshot()),
  );
  const view = await FilterReader.open(await MultiReader.open(shards), {
    query: "w1",
    fields: ["n"],
  });
  const index = await fresh();
  await index.addIndexes([view]);
  expect(await docsIn(index)).toEqual([
    { id: "a1", n: 1 },
    { id: "b1", n: 1 },
  ]);
  expect(await index.count("w1")).toBe(0);
});

test("a source is put in the index's order, and brings the fields that the index lacks", async () => {
  const index = await fresh({ schema: { n: "number" }, sort: [{ field: "n", order: "desc" }] });
  await index.addIndexes([await filled([part("a")])]);
  expect(await idsIn(index)).toEqual(["a2", "a1", "a0"]);
  expect(idsOf(await index.search("w1"))).toEqual(["a1"]);
});

test("in a writer it takes its turn among puts and deletes", async () => {
  const index = await fresh();
  const source = await filled([part("a")]);
  const writer = await index.writer();
  const calls = [
    writer.put({ id: "a0" }),
    writer.delete("a1"),
    writer.addIndexes([source]),
    writer.delete("a2"),
  ];
  await Promise.all([...calls, writer.close()]);
  expect(await docsIn(index)).toEqual(part("a", 2));
});

test("if one source clashes, cannot be read or is no reader, none is added and no file stays", async () => {
  let down = false;
  const directory = watched(
    (_, name) => down && name.startsWith("data/") && Promise.reject(new UnavailableError("down")),
  );
  const unreadable = await (await filled([part("b")], { directory, cacheMb: 0 })).snapshot();
  down = true;
  const [good, clashing] = [await filled([part("a")]), await fresh({ schema: { n: "text" } })];
  const index = await filled([part("own")]);
  const files = await index.dataFiles();
  const writer = await index.writer();
  for (const [bad, message] of [
    [clashing, 'field "n"'],
    [unreadable, "down"],
    ["./path", "a list of open indexes"],
  ]) {
    await expect(index.addIndexes([good, bad])).rejects.toThrow(message);
    await expect(writer.addIndexes([good, bad])).rejects.toThrow(message);
  }
  await writer.close();
  expect(await index.info()).toMatchObject({ generation: 2 });
  expect(await index.dataFiles()).toEqual(files);
});
