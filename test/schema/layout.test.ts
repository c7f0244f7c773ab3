// The sections of whole values and json fields, as the independent reader of docs/format.md finds them.
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { newestManifest, openSegment } from "../format/plain-reader.js";
import { scratchFolder } from "../support/helpers.js";

test("whole values and the entries of a json field are stored under the documented terms", async () => {
  const folder = scratchFolder();
  const schema = { title: { type: "text", keyword: true, stored: false }, d: "json", t: "date" };
  const index = await openIndex(folder, { schema });
  const d = {
    a: { b: "Big Whale" },
    n: [0, 1250, -0.05, "1.10"],
    ok: true,
    at: "1970-01-02",
    long: "x ".repeat(300),
  };
  await index.put([
    { id: "a" },
    { id: "b", title: "Moby Dick", d, t: "1970-01-01T00:00:01.000250Z" },
  ]);
  const { segments, fields } = newestManifest(folder);
  const segment = openSegment(folder, segments[0], { ...fields, "d\0paths": { type: "text" } });
  const terms = {
    "title\0keyword": ["Moby Dick"],
    d: ["whale"],
    "d\0paths": ["a.b\0whale"],
    "d\0values": [
      "",
      "a.b\0sBig Whale",
      "n\0n1!",
      "n\0n2504125!",
      "n\0n05004~",
      "n\0n250111!1.10",
      "ok\0b1",
      "at\0d2508864!1970-01-02",
      "long\0x",
    ],
  };
  for (const [name, list] of Object.entries(terms))
    for (const term of list)
      expect(
        segment.postings(name, term).map(({ doc }) => doc),
        term,
      ).toEqual([1]);
  expect([segment.values("title"), segment.values("t")]).toEqual([
    [[], ["Moby Dick"]],
    [[], [1000.25]],
  ]);
  expect(Object.keys(segment.documents()[1])).toEqual(["id", "d", "t"]);
});
