import fc from "fast-check";
import { expect, test } from "vitest";
import { layOutByColumn, RecordsByColumn } from "../../src/codec/documents/by-column.js";

function roundTrip(records) {
  const text = layOutByColumn(records.map((record) => `${record}\0`).join(""));
  const read = new RecordsByColumn(text, records.length);
  expect(records.map((_, i) => read.record(i))).toEqual(records);
  return text;
}

test("any JSON comes back character for character", () => {
  const record = fc
    .tuple(fc.jsonValue({ stringUnit: "binary" }), fc.constantFrom(0, 1, "\t"))
    .map(([value, space]) => JSON.stringify({ id: "a", value }, null, space));
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), (records) => void roundTrip(records)),
    { seed: 1 },
  );
});

test("values that count, repeat or quote one another come back", () => {
  const part = fc.constantFrom("0", "1", "9", "00", "99999999999999", "-", ":", "é", "😀", '"');
  const text = fc.array(part, { maxLength: 6 }).map((parts) => parts.join(""));
  const records = fc.tuple(text, text, text, fc.integer({ min: -11, max: 11 }), fc.nat(1100));
  fc.assert(
    fc.property(records, ([a, b, c, step, start]) => {
      const made = Array.from({ length: 30 }, (_, i) => {
        const n = start + step * i;
        return JSON.stringify({ id: `${a}${n}${b}`, n, c, all: `${c}${a}${n}${b}${n}${c}` });
      });
      roundTrip(made);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("ids and times are stored as differences, and fields as quotes in their line", () => {
  const records = Array.from({ length: 8 }, (_, i) => {
    const time = `2026-01-01T10:00:${10 + 2 * i}`;
    return JSON.stringify({ id: `a.log:${i + 1}`, time, message: `at ${time}: all is well` });
  });
  const [, , , ids, times, messages] = roundTrip(records).split("\x03");
  expect(ids).toBe(`a.log:1${"\0\x011".repeat(7)}`);
  expect(times).toBe(`2026-01-01T10:00:10${"\0\x012".repeat(7)}`);
  expect(new Set(messages.split("\0"))).toEqual(new Set(["at \x021: all is well"]));
});

test.each([
  ["a missing column", '\x03{"a":\x01}\x030'],
  ["a column too many", '\x03{"a":\x01}\x030\x031\x032'],
  ["a value too many", '\x03{"a":\x01}\x030\x031\x002'],
  ["a record too many", "\x03{}\x030\x000"],
  ["an unknown template", "\x03{}\x031"],
  ["a difference from nothing", '\x03{"a":\x01}\x030\x03\x011'],
  ["a quote of nothing", '\x03{"a":\x01}\x030\x03\x029'],
])("%s is refused", (_, text) => {
  expect(() => new RecordsByColumn(text, 1).record(0)).toThrow(RangeError);
});
