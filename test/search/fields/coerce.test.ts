import { expect, test } from "vitest";
import { filtered, found, indexOf, sorted } from "./support.js";

const coercing = (type, coerce = true) => ({ type, coerce });

test("values that are spelled otherwise are indexed by their meaning, and stored as they were", async () => {
  const docs = [
    {
      id: "a",
      pages: "1,200",
      day: "Jun 12 1998",
      uk: "03/04/2024",
      ok: "true",
      title: 1776,
      tag: 7,
    },
    { id: "b", pages: 95, day: "2001/01/01 00:47", uk: "", ok: false, title: "Up", tag: "7" },
    { id: "c", pages: " " },
  ];
  const index = await indexOf(
    {
      pages: coercing("number"),
      day: coercing("date"),
      uk: coercing("date", "dmy"),
      ok: coercing("boolean"),
      title: coercing("text"),
      tag: coercing("keyword"),
    },
    docs,
  );
  expect(await sorted(index, "pages")).toEqual([
    ["b", 95],
    ["a", 1200],
    ["c", null],
  ]);
  expect(await found(index, "+pages:>1000 +day:1998-06 +uk:2024-04-03 +ok:true +1776")).toEqual([
    "a",
  ]);
  expect(await filtered(index, { pages: "95", tag: 7 })).toEqual(["b"]);
  expect(await index.get("a")).toEqual(docs[0]);
  await index.update("c", { pages: "12", tag: 8, ok: "no" });
  expect(await index.get("c")).toEqual({ id: "c", pages: "12", tag: 8, ok: "no" });
  expect(await found(index, "+pages:12 +tag:8 +ok:false")).toEqual(["c"]);
  await expect(index.put({ pages: "many" })).rejects.toThrow("not a number");
});

test("coerce can be switched on later, and a schema without it leaves it on", async () => {
  const index = await indexOf({ status: "number" }, [{ id: "a", status: 200 }]);
  await expect(index.put({ status: "404" })).rejects.toThrow("not a number");
  await index.addFields({ status: coercing("number") });
  await index.addFields({ status: "number" });
  await index.put({ id: "b", status: "404" });
  expect(await found(index, "status:>=200")).toEqual(["a", "b"]);
});

test("the order of a date's parts cannot change", async () => {
  const index = await indexOf({ day: coercing("date", "dmy") });
  await expect(index.addFields({ day: coercing("date") })).rejects.toThrow("reindex");
});

test("a point may use the other usual names, or be GeoJSON", async () => {
  const points = [
    { lat: 59, lng: 18 },
    { lat: 59, long: 18 },
    { latitude: 59, longitude: 18 },
    { type: "Point", coordinates: [18, 59, 3] },
  ];
  const index = await indexOf(
    { at: "geo" },
    points.map((at) => ({ at })),
  );
  expect(await filtered(index, { at: { radius: { lat: 59, lon: 18, meters: 1 } } })).toHaveLength(
    4,
  );
});
