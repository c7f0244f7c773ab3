import { expect, test } from "vitest";
import { MergeBudget } from "../../src/writer/merge/claims.js";
import { seeded } from "../support/random.js";
import { staged } from "./stage.js";

const MB = 2 ** 20;

/** Two segments that the policy below wants merged, and that are too large to merge in a commit. */
async function largeMergeDue(stage) {
  const random = seeded(1);
  const index = await stage.open({ schema: { raw: "binary" } });
  for (const id of ["a", "b"])
    await index.put({ id, raw: new Uint8Array(1.2 * MB).map(() => random.int(0, 255)) });
  const mergePolicy = { select: (segments) => (segments[1]?.bytes > MB ? [[0, 1]] : []) };
  const events = [];
  const writer = { mergePolicy, onEvent: (event) => event.bytes > MB && events.push(event.type) };
  const putAndClose = async (id, link = {}) => {
    const own = await stage.open({ writer }, link);
    await own.put({ id });
    await own.close();
  };
  const largeSegments = async () =>
    (await index.info()).segments.filter(({ bytes }) => bytes > MB).length;
  return { events, putAndClose, largeSegments };
}

test(
  "of thirty writers that find a large merge due, one does it",
  staged(async (stage) => {
    const { events, putAndClose, largeSegments } = await largeMergeDue(stage);
    await Promise.all(Array.from({ length: 30 }, (_, i) => putAndClose(`d${i}`)));
    expect(events).toEqual(["mergeStart", "merge"]);
    expect(await largeSegments()).toBe(1);
  }),
);

test(
  "the merge of a writer that died is taken over when its claim has lapsed",
  staged(async (stage) => {
    const { putAndClose, largeSegments } = await largeMergeDue(stage);
    const dying = (connection) => ({
      async create(name, ...rest) {
        await connection.create(name, ...rest);
        if (name.startsWith("claims/")) connection.crash();
      },
    });
    await Promise.allSettled([putAndClose("c", { overrides: dying })]);
    await putAndClose("d");
    expect(await largeSegments()).toBe(2);
    await stage.clock.sleep(60_000);
    await putAndClose("e");
    expect(await largeSegments()).toBe(1);
  }),
);

test("a process that may be short-lived takes a part of a long merge, and an older one all of it", () => {
  let now = 0;
  const closing = new AbortController();
  const budget = new MergeBudget(() => now, closing.signal);
  const fit = (sizes, writtenMb = 0) => {
    const segments = sizes.map((size) => ({ file: { ref: { length: size * MB } } }));
    const { sources, isLong } = budget.fit(segments as never, writtenMb * MB);
    return [sources.map(({ file }) => file.ref.length / MB), isLong];
  };
  expect(fit([30, 9, 9, 9, 20])).toEqual([[9, 9, 9], false]);
  expect(fit([40, 20, 20])).toEqual([[], false]);
  expect(fit([40, 20, 20], 5)).toEqual([[40, 20, 20], false]);
  now = 60_000;
  expect(fit([40, 20, 20])).toEqual([[40, 20, 20], true]);
  closing.abort();
  expect(fit([40, 20, 20])).toEqual([[], false]);
});
