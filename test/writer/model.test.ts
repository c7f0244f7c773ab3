import { expect, test } from "vitest";
import {
  DocCountMergePolicy,
  deleteDocuments,
  FilterReader,
  leavesOf,
  TieredMergePolicy,
} from "../../src/expert/index.js";
import { segmentsOf } from "../../src/reader/commit-reader.js";
import { Io } from "../../src/store/io.js";
import { seeded } from "../support/random.js";
import { Model, valuesOf } from "./model.js";
import { docsIn, filled, fresh, NO_MERGES, range } from "./support.js";

const SEEDS = Number(process.env.VARVE_WRITER_SEEDS ?? 12);
const STEPS = 60;
const TAGS = ["ant", "bee", "cat", "dog", "éel"];
const WORDS = ["sea", "ice", "oak", "elm"];
const SORTS = [
  undefined,
  [{ field: "n", order: "desc" }],
  undefined,
  [{ field: "tag" }, { field: "when" }],
];
const POLICIES = [
  new TieredMergePolicy({ mergeFactor: 3 }),
  new DocCountMergePolicy({ mergeFactor: 2, minSegmentDocs: 2 }),
  NO_MERGES,
];

const byId = (a, b) => (a.id < b.id ? -1 : 1);

/** Documents, patches and selections, each selection with what it means. */
function inventor(random) {
  const { int, pick, chance, times } = random;
  const id = () => `d${int(0, 39)}`;
  const oneOrTwo = (make) => (chance(0.2) ? [make(), make()] : make());
  const values = {
    tag: () => oneOrTwo(() => pick(TAGS)),
    n: () => oneOrTwo(() => int(-4, 20) / 2),
    when: () => pick([(time) => time, (time) => time.toISOString()])(new Date(int(0, 9) * 1e11)),
    ok: () => chance(0.5),
  };
  const some = (probability) => Object.entries(values).filter(() => chance(probability));
  const has = (field, value) => (doc) => valuesOf(doc, field).includes(value);
  const term = (field, value) => ({
    query: { term: { field, value } },
    selects: has(field, value),
  });
  const word = (text) => ({ query: text, selects: (doc) => doc.body.split(" ").includes(text) });
  const above = (gte) => ({
    query: { range: { field: "n", gte } },
    selects: (doc) => valuesOf(doc, "n").some((n) => n >= gte),
  });
  const simple = () =>
    pick([
      () => term("tag", pick(TAGS)),
      () => term("ok", chance(0.5)),
      () => above(int(0, 10)),
      () => word(pick(WORDS)),
    ])();
  return {
    doc: () => ({
      id: id(),
      body: times(int(1, 5), () => pick(WORDS)).join(" "),
      ...Object.fromEntries(some(0.8).map(([field, make]) => [field, make()])),
    }),
    patch() {
      const fields = [pick(Object.entries(values)), ...some(0.2)];
      return Object.fromEntries(
        fields.map(([field, make]) => [field, chance(0.15) ? null : make()]),
      );
    },
    ids() {
      const ids = times(int(1, 4), id);
      return { ids, selects: (doc) => ids.includes(doc.id) };
    },
    query() {
      const [a, b] = [simple(), simple()];
      const selects = (doc) => a.selects(doc) && !b.selects(doc);
      return chance(0.3)
        ? a
        : { query: { bool: { must: [a.query], mustNot: [b.query] } }, selects };
    },
  };
}

/** The ids of the deleted documents that could still be brought back. */
/** A commit also keeps segments whose documents are all deleted, which its readers leave out. */
async function deletedIdsIn({ reader: { manifest, leaves } }, index) {
  const io = new Io();
  const ids = [];
  for (const segment of manifest ? segmentsOf(index.readers.manifestLog, manifest) : leaves) {
    const deleted = await segment.deletedDocs(io);
    const docs = deleted ? [...deleted.all.clone().andNot(deleted.replaced)] : [];
    ids.push(...(await (await segment.open(io)).documents(docs, io)).map(({ id }) => id));
  }
  return new Set(ids);
}

async function expectSorted(reader, docs, field, order) {
  const sign = order === "asc" ? 1 : -1;
  const compare = (a, b) =>
    a === b ? 0 : a === undefined ? 1 : b === undefined ? -1 : a < b ? -sign : sign;
  const keyOf = (doc) => valuesOf(doc, field).sort(compare)[0];
  const { hits } = await reader.search({ all: {} }, { sort: { field, order }, limit: 5 });
  expect(hits.map(({ doc }) => keyOf(doc))).toEqual(docs.map(keyOf).sort(compare).slice(0, 5));
}

async function expectAnswers(index, reader, model, invent) {
  const found = await docsIn(reader);
  model.settle(new Set(found.map(({ id }) => id)), await deletedIdsIn(reader, index));
  const { docs } = model;
  expect(found.toSorted(byId)).toEqual(docs.toSorted(byId));
  for (const id of invent.ids().ids)
    expect(await reader.get(id)).toEqual(docs.find((doc) => doc.id === id));

  const { query, selects } = invent.query();
  const matching = docs.filter(selects).sort(byId);
  const options = {
    filter: { $query: query },
    limit: 100,
    facets: { tag: { order: "value" }, when: { stats: true } },
  };
  const { hits, facets } = await reader.search({ all: {} }, options);
  expect(hits.map(({ doc }) => doc).sort(byId)).toEqual(matching);
  const countOf = (value) => matching.filter((doc) => valuesOf(doc, "tag").includes(value)).length;
  expect(facets.tag.buckets).toEqual(
    TAGS.map((value) => ({ value, count: countOf(value) })).filter((b) => b.count),
  );
  const times = matching.flatMap((doc) => valuesOf(doc, "when")).map((when) => +new Date(when));
  expect(facets.when.stats.sum).toBe(times.reduce((sum, time) => sum + time, 0));
  expect(await reader.count('"sea ice"')).toBe(
    docs.filter(({ body }) => body.includes("sea ice")).length,
  );
  await expectSorted(reader, docs, "n", "desc");
  await expectSorted(reader, docs, "tag", "asc");
  return found;
}

async function play(seed) {
  const random = seeded(seed);
  const invent = inventor(random);
  const [sort, mergePolicy] = [SORTS[seed % SORTS.length], POLICIES[seed % POLICIES.length]];
  const index = await fresh({ sort });
  const settings = () => ({
    mergePolicy,
    maxBufferedDocs: random.pick([2, 5, undefined]),
    maxBufferedDeletes: random.pick([3, undefined]),
    termBlockSize: random.pick([2, undefined]),
    onEvent: (event) => event.type === "mergeFailed" && failures.push(event.error),
  });
  const failures = [];
  const sides = [];
  for (const own of [index, await index.again()])
    sides.push({ own, writer: await own.writer(settings()), steps: [] });
  let model = new Model();

  const conclude = async (finishing, call) => {
    const results = await Promise.all(
      finishing.map(async (side) => ({ side, ...(await call(side.writer)) })),
    );
    for (const { side } of results.sort((a, b) => a.generation - b.generation))
      model = model.after(side.steps.splice(0));
    await using snapshot = await index.snapshot();
    const found = await expectAnswers(index, snapshot, model, invent);
    if (!sort && !(mergePolicy instanceof TieredMergePolicy)) expect(found).toEqual(model.docs);
  };
  const edit =
    (verb, patch) =>
    async ({ writer, steps }) => {
      const { ids, query, selects } = random.chance(0.6) ? invent.ids() : invent.query();
      const values = patch ? [patch()] : [];
      await (ids ? writer[verb](ids, ...values) : writer[`${verb}ByQuery`](query, ...values));
      steps.push({ selects, action: values[0] ?? verb });
    };
  const put = async ({ writer, steps }) => {
    for (const doc of random.times(random.int(1, 6), invent.doc)) {
      await writer.put(doc);
      steps.push({ put: doc });
    }
  };
  const deleteByNumber = async ({ own, writer, steps }) => {
    await using reader = await (random.chance(0.5) ? own.snapshot() : writer.reader());
    const leaf = random.pick(leavesOf(reader));
    const doc = leaf && random.int(0, leaf.maxDoc - 1);
    if (!leaf?.isLive(doc)) return;
    const [{ id }] = await leaf.documents([doc]);
    await deleteDocuments(writer, leaf, [doc]);
    steps.push({ selects: (other) => other.id === id, action: "delete" });
  };
  const addIndex = async ({ writer, steps }) => {
    const source = await filled(
      random.times(2, () => random.times(4, invent.doc)),
      { sort: random.pick(SORTS) },
    );
    await source.delete(invent.ids().ids);
    await source.updateByQuery(invent.query().query, invent.patch());
    const snapshot = await source.snapshot();
    const reader = random.chance(0.5)
      ? snapshot
      : await FilterReader.open(snapshot, { query: invent.query().query });
    await writer.addIndexes([reader]);
    steps.push(...(await docsIn(reader)).map((doc) => ({ put: doc })));
  };
  const look = async ({ writer, steps }) => {
    await using reader = await writer.reader();
    await expectAnswers(index, reader, model.after(steps), invent);
  };
  const rollback = async ({ writer, steps }) => {
    await writer.rollback();
    steps.length = 0;
  };
  const forced = () => random.pick([{}, { maxSegments: 2 }, { deletesOnly: true }]);
  const actions = [
    [10, put],
    [4, edit("delete")],
    [4, edit("undelete")],
    [7, edit("update", invent.patch)],
    [1, deleteByNumber],
    [1, addIndex],
    [2, ({ writer }) => writer.flush()],
    [1, look],
    [1, rollback],
    [2, (side) => conclude([side], (writer) => writer.commit())],
    [2, () => conclude(sides, (writer) => writer.commit())],
    [1, (side) => conclude([side], (writer) => writer.merge(forced()))],
  ].flatMap(([weight, action]) => range(weight, () => action));

  for (let step = 0; step < STEPS; step++) await random.pick(actions)(random.pick(sides));
  for (const side of sides) await conclude([side], (writer) => writer.close());
  expect(failures).toEqual([]);
  expect(await (await index.again()).check()).toMatchObject({
    damage: [],
    documents: model.docs.length,
  });
}

test.each(range(SEEDS))("two racing writers leave what a naive model does (seed %d)", play);
