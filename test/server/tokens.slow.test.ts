import { createHmac } from "node:crypto";
import { afterEach, expect, test, vi } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { createHandler, createToken } from "../../src/server/index.js";
import { NO_MERGES } from "../search/world.js";
import { seeded } from "../support/random.js";
import { client, served } from "./support.js";

const SECRET = "s".repeat(32);
const as = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const limited = (claims = {}) => createToken(SECRET, { expiresIn: "1h", ...claims });

/** Signs as a backend in another language would. */
function jwt(payload, { secret = SECRET, alg = "HS256" } = {}) {
  const parts = [{ alg, typ: "JWT" }, payload].map((part) =>
    Buffer.from(JSON.stringify(part)).toString("base64url"),
  );
  const signature = createHmac("sha256", secret).update(parts.join(".")).digest("base64url");
  return `${parts.join(".")}.${alg === "none" ? "" : signature}`;
}

afterEach(() => vi.useRealTimers());

const VISIBLE = {
  title: "text",
  body: { type: "text", analyzer: "english" },
  tag: "keyword",
  n: "number",
  "author.name": "text",
  v: { type: "vector", dimensions: 2 },
};
const HIDDEN = [
  { secret: "text", salary: "number", "author.mail": "keyword" },
  { secrets: "keyword", salary: "text", "*": "json" },
];

/** The visible documents follow from `seed`. All that is hidden differs by `variant`. */
async function world(seed, variant) {
  const [shown, hidden] = [seeded(seed), seeded(1000 * seed + variant)];
  const schema = { ...VISIBLE, tenant: "keyword", ...HIDDEN[variant] };
  const index = await openIndex(new MemoryDirectory(), {
    schema,
    writer: { mergePolicy: NO_MERGES },
  });
  const docOf = (random, id, tenant, size) => ({
    id,
    tenant,
    title: random.times(random.int(1, 4), () => random.word(size)).join(" "),
    body: random.times(random.int(0, 9), () => `${random.word(size)}ing`).join(" "),
    tag: random.chance(0.8) ? random.word(size) : undefined,
    n: random.int(0, size),
    author: { name: random.word(size), mail: hidden.word() },
    v: [random.int(1, 99), random.int(1, 99)],
    secret: hidden.word(),
    secrets: hidden.word(),
    salary: variant === 0 ? hidden.int(0, 9) : hidden.word(),
  });
  for (let commit = 0; commit < 3; commit++) {
    const docs = shown.times(25, (i) => [
      ...hidden.times(hidden.int(0, 4), (j) => docOf(hidden, `h${commit}-${i}-${j}`, "b", 900)),
      docOf(shown, `d${commit}-${i}`, "a", 40),
    ]);
    await index.put(docs.flat(), { userData: { note: hidden.word() } });
  }
  // This one was visible in earlier commits only.
  await index.put(docOf(hidden, "d0-3", "b", 900));
  return client(createHandler(index, { tokenSecret: SECRET }));
}

function randomRequest(random) {
  const { pick, chance, int } = random;
  const word = () => random.word(pick([40, 900]));
  const field = () =>
    pick([
      ...Object.keys(VISIBLE),
      "id",
      "tenant",
      "secret",
      "secrt",
      "salary",
      "author.mail",
      "x",
    ]);
  const id = () => `${pick(["d", "h"])}${int(0, 2)}-${int(0, 5)}${pick(["", "-0"])}`;
  const text = () =>
    pick([
      word(),
      `${word()} ${word()}ing`,
      `${word().slice(0, 2)}*`,
      `${word()}~1`,
      `"${word()} ${word()}"~3`,
      `${field()}:${word()}`,
      `${field()}:*`,
      `id:${pick(["h*", id()])}`,
      "n:>30",
      "*",
    ]);
  const knn = () => ({ field: "v", vector: [int(1, 9), int(1, 9)] });
  const options = {
    filter: () => pick([{ [field()]: word() }, { $not: { n: { lt: 20 } } }, { $or: [{}, text()] }]),
    facets: () => pick([[field()], ["tag"], { n: { interval: 10, stats: true } }]),
    facetFilter: () => ({ [pick(["tag", field()])]: [word()] }),
    sort: () => pick([field(), "-n", "-id"]),
    distinct: () => pick(["tag", field()]),
    boostBy: () => pick(["n", field()]),
    select: () => [field(), "author"],
    fields: () => [pick(["title", field()])],
    highlight: () => pick([true, { fields: [field()] }]),
    explain: () => true,
    fuzzy: () => true,
    prefix: () => true,
    lenient: () => true,
    exactTotal: () => false,
    maxExpansions: () => int(1, 30),
    maxMemoryMb: () => 0.005,
    limit: () => int(0, 4),
  };
  const search = () => ({
    query: pick([text(), text(), text(), { knn: knn() }, { hybrid: { text: text(), knn: knn() } }]),
    ...Object.fromEntries(
      Object.entries(options).flatMap(([name, make]) => (chance(0.12) ? [[name, make()]] : [])),
    ),
  });
  return pick([
    ...random.times(5, () => ["POST /search", search()]),
    ["POST /searches", { searches: [search(), search()] }],
    [
      `/suggest?q=${word()}+${word().slice(0, int(1, 3))}${chance(0.3) ? `&fields=${field()}` : ""}`,
    ],
    [`/documents/${id()}`],
    [
      pick([
        "/info",
        "/commits",
        "/metrics",
        "/documents/d0-3?at=2",
        "/search?trace",
        "/info?at=2",
      ]),
    ],
  ]);
}

const SEEDS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 1) }, (_, i) => i + 1);

test.each(SEEDS)(
  "a limited token's answers do not depend on anything hidden (seed %i)",
  async (seed) => {
    const worlds = await Promise.all([0, 1].map((variant) => world(seed, variant)));
    const token = as(await limited({ filter: { tenant: "a" }, fields: Object.keys(VISIBLE) }));
    // Cursors are encrypted, so only their lengths can be compared.
    const comparable = ({ status, text }) =>
      `${status} ${text.replace(/"cursor":"([^"]*)"/g, (_, cursor) => cursor.length)}`;
    const random = seeded(-seed);
    let withHits = 0;
    for (let round = 0; round < 400; round++) {
      const [line, body] = randomRequest(random);
      let answers = await Promise.all(worlds.map((ask) => ask(line, { body, ...token })));
      for (let page = 0; page < 2; page++) {
        expect(comparable(answers[0]), JSON.stringify([line, body])).toBe(comparable(answers[1]));
        expect(answers[0].status).toBeLessThan(500);
        if (!answers[0].json.cursor) break;
        withHits++;
        answers = await Promise.all(
          worlds.map((ask, i) =>
            ask(line, { body: { ...body, cursor: answers[i].json.cursor }, ...token }),
          ),
        );
        expect(answers[0].status).toBe(200);
      }
    }
    expect(withHits).toBeGreaterThan(40);
    const whole = as(await limited());
    const [first, second] = await Promise.all(worlds.map((ask) => ask("/search?q=w1", whole)));
    expect(comparable(first)).not.toBe(comparable(second));
  },
);

test("a token shows the documents and fields that it names, and follows new commits", async () => {
  const { ask } = await served({ tokenSecret: SECRET });
  const token = as(await limited({ filter: { tags: "sea" }, fields: ["title"] }));
  expect((await ask("/documents/moby", token)).json).toEqual({ id: "moby", title: "Moby-Dick" });
  expect((await ask("/info", token)).json).toMatchObject({ documents: 2 });
  await ask("PATCH /documents/moby", { body: { tags: ["land"] } });
  expect((await ask("/documents/moby", token)).status).toBe(404);
  expect((await ask("/documents/moby")).json.year).toBe(1851);
});

test("only a sound token that has not expired is taken, and only for reading", async () => {
  const { ask } = await served({ tokenSecret: SECRET });
  const exp = Math.floor(Date.now() / 1000) + 60;
  const outcome = async (token, line = "/search") => {
    const { status, error } = await ask(line, as(token));
    return `${status} ${error?.message ?? ""}`;
  };
  expect(await outcome(jwt({ exp, iat: exp, sub: "u", filter: "tags:sea" }))).toBe("200 ");
  expect((await ask("/search", { headers: {} })).status).toBe(401);
  expect(await outcome(jwt({ exp }, { secret: "t".repeat(32) }))).toMatch(/401 .*wrong/);
  expect(await outcome(jwt({ exp }, { alg: "none" }))).toMatch(/401 .*wrong/);
  expect(await outcome(jwt({}))).toMatch(/401 .*no claim "exp"/);
  expect(await outcome(jwt({ exp, filters: {} }))).toMatch(/401 .*unknown option "filters"/);
  expect(await outcome(jwt({ exp, filter: null }))).toMatch(/401 .*"filter" must be/);
  expect(await outcome(jwt({ exp, index: "other" }))).toMatch(/403 .*this index/);
  expect(await outcome(jwt({ exp, filter: { tennant: "a" } }))).toMatch(/^403 [^"]*$/);
  expect(await outcome(jwt({ exp }), "DELETE /documents/moby")).toMatch(/403/);
  const token = await limited();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_602_000 });
  expect(await outcome(token)).toMatch(/401 .*expired/);
});

test("a cursor serves only the token that it was returned for", async () => {
  const { ask } = await served({ tokenSecret: SECRET });
  const [first, second] = [as(await limited()), as(await limited({ fields: [] }))];
  for (const from of [first, {}]) {
    const { cursor } = (await ask("/search?limit=1", from)).json;
    expect((await ask(`/search?limit=1&cursor=${cursor}`, second)).status).toBe(400);
  }
});

test.each([
  [{ filter: { tenant: undefined } }, /filter.tenant is undefined/],
  [{ filter: undefined }, /filter is undefined/],
  [{ filter: { tenant: 2 ** 53 } }, /as a string/],
  [{ filter: { tenant: new Set(["a"]) } }, /not plain JSON/],
  [{ expiresIn: undefined }, /give "expiresIn"/],
])("a token is not made of limits that would get lost (%#)", async (claims, message) => {
  await expect(limited(claims)).rejects.toThrow(message);
});
