import { setImmediate as turn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";

setFlagsFromString("--expose-gc");
const gc = runInNewContext("gc");

test("an index that goes on writing and searching lets go of the segments of earlier commits", async () => {
  const index = await openIndex("memory://", { schema: { body: "text" } });
  const seen = [];
  const note = async (reader) => seen.push(...reader.leaves.map((segment) => new WeakRef(segment)));
  for (let commit = 0; commit < 30; commit++) {
    await index.put({ id: "only", body: `version ${commit}` });
    await index.search("version");
    await index.withReader(index.begin(), note);
  }
  await turn();
  gc();
  expect(seen.length).toBe(30);
  expect(seen.slice(0, 25).filter((segment) => segment.deref()).length).toBe(0);
  expect(await index.count("29")).toBe(1);
});
