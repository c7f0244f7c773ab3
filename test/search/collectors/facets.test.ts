import { expect, test } from "vitest";
import { indexOf } from "../world.js";

async function bucketsOf(type, values, facet) {
  const index = await indexOf(
    { v: type },
    values.map((v) => ({ v })),
  );
  const { buckets } = (await index.search("*", { facets: { v: facet } })).facets.v;
  return buckets.map(({ value, count }) => [value, count]);
}

test.each([
  [
    "a day of 23 hours",
    ["Europe/Stockholm", "day", "2024-03-30T23:00Z", "2024-03-31T21:59Z", "2024-03-31T22:00Z"],
    [
      ["2024-03-31T00:00:00.000+01:00", 2],
      ["2024-04-01T00:00:00.000+02:00", 1],
    ],
  ],
  [
    "an hour that comes twice",
    ["America/New_York", "hour", "2024-11-03T05:30Z", "2024-11-03T06:30Z"],
    [
      ["2024-11-03T01:00:00.000-04:00", 1],
      ["2024-11-03T01:00:00.000-05:00", 1],
    ],
  ],
  [
    "a day without a midnight",
    ["America/Sao_Paulo", "day", "2018-11-04T02:59Z", "2018-11-04T03:00Z"],
    [
      ["2018-11-03T00:00:00.000-03:00", 1],
      ["2018-11-04T01:00:00.000-02:00", 1],
    ],
  ],
  [
    "a day that was left out",
    ["Pacific/Apia", "day", "2011-12-30T09:59Z", "2011-12-30T10:00Z"],
    [
      ["2011-12-29T00:00:00.000-10:00", 1],
      ["2011-12-31T00:00:00.000+14:00", 1],
    ],
  ],
  [
    "an offset of 45 minutes",
    ["Asia/Kathmandu", "hour", "2024-01-01T00:14Z"],
    [["2024-01-01T05:00:00.000+05:45", 1]],
  ],
  ["a year before 100", [undefined, "year", "0050-06-01"], [["0050-01-01T00:00:00.000Z", 1]]],
])(
  "a date histogram follows the calendar through %s",
  async (_, [timeZone, interval, ...times], expected) => {
    expect(await bucketsOf("date", times, { interval, timeZone })).toEqual(expected);
  },
);

test("the first and last possible dates have buckets", async () => {
  const buckets = await bucketsOf("date", [-8.64e15, 8.64e15], {
    interval: "year",
    timeZone: "Asia/Tokyo",
    minCount: 1,
  });
  expect(buckets.map(([, count]) => count)).toEqual([1, 1]);
});

test("a decimal falls in the bucket that bears its name", async () => {
  expect(await bucketsOf("number", [0.3, 0.6], { interval: 0.1 })).toEqual([
    [0.3, 1],
    [0.4, 0],
    [0.5, 0],
    [0.6, 1],
  ]);
});

test("too many buckets are refused, unless the empty ones are left out", async () => {
  await expect(bucketsOf("number", [0, 1e12], { interval: 1 })).rejects.toThrow(
    /over 10000 buckets.*minCount/,
  );
  expect(await bucketsOf("number", [0, 1e12], { interval: 1, minCount: 1 })).toHaveLength(2);
  await expect(bucketsOf("number", [1e300], { interval: 1 })).rejects.toThrow(/too fine/);
});

test("a field named __proto__ is an ordinary facet", async () => {
  const index = await indexOf(JSON.parse('{"__proto__":"keyword"}'), [
    JSON.parse('{"__proto__":"x"}'),
  ]);
  const { facets } = await index.search("*", { facets: ["__proto__"] });
  expect(JSON.stringify(facets)).toBe(
    '{"__proto__":{"buckets":[{"value":"x","count":1}],"missing":0,"distinct":1}}',
  );
});

test.each([
  ["tag", /must be a list of fields/],
  [["body"], /cannot count the values of "body": it is a text field/],
  [["id"], /id of its own/],
  [{ tag: { interval: 5 } }, /cannot make a histogram of "tag"/],
  [{ tag: { limit: 10_001 } }, /from 1 to 10000/],
  [{ n: { interval: "month" } }, /a number above 0/],
  [{ n: { interval: 5, limit: 3 } }, /"limit" does not apply/],
  [{ n: { ranges: [{ from: 2, to: 1 }] } }, /ends before it begins/],
  [{ n: { ranges: [{ from: "x" }] } }, /"from" must be a number/],
  [{ when: { interval: "day", timeZone: "Mars/Olympus" } }, /not a time zone/],
  [{ when: { interval: "2h", timeZone: "UTC" } }, /needs an interval such as "day"/],
  [Array(65).fill("tag"), /limit is 64/],
])("the facets %j are refused with their cause", async (facets, message) => {
  const index = await indexOf({ body: "text", tag: "keyword", n: "number", when: "date" }, []);
  await expect(index.search("*", { facets })).rejects.toMatchObject({
    code: "invalid_input",
    message: expect.stringMatching(message),
  });
});
