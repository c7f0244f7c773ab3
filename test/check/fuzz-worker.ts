// Feeds the decoders hostile bytes under sound checksums. Arguments: the first seed, how many to run,
// and optionally `large`, for segments in the large layout.

import { manifestName } from "../../src/commit/layout.js";
import { allFilesOf } from "../../src/commit/manifest.js";
import { VarveError } from "../../src/index.js";
import { LARGE, setThresholds } from "../segment/layouts.js";
import { seeded } from "../support/random.js";
import { fail, finish, runCase } from "./cases.js";
import {
  clusteredIndex,
  contentOf,
  copyOf,
  forgeFile,
  forgeManifest,
  newestManifest,
  open,
  richIndex,
} from "./support.js";

const HOSTILE_RUNS = [
  [0],
  [1],
  [127],
  [128],
  [255],
  [32],
  [0, 0, 0, 0],
  [255, 255, 255, 127],
  [255, 255, 255, 255, 15],
];
const HOSTILE_VALUES = [
  null,
  0,
  -1,
  1,
  0.5,
  299,
  301,
  2 ** 31,
  2 ** 53,
  1e308,
  "",
  "x",
  "__proto__",
  true,
  [],
  [[]],
  {},
];
const QUERIES = [
  "the",
  "w1 w2 w9 the",
  "+the +w1 -w3",
  '"the w1"',
  '"w1 w2 w1"',
  "tags:odd",
  "year:1910",
  "title:w1",
];

async function mutateFile(directory, manifest, random) {
  const segment = manifest.segments[0];
  const ref = random.chance(0.65) ? segment.file : random.pick(allFilesOf(manifest));
  const content = await contentOf(directory, ref);
  // Stored text and vectors are most of a segment, and the least of its structure.
  const { hotOffset } = segment;
  const from =
    ref === segment.file
      ? random.pick([0, hotOffset >> 1, Math.floor(0.92 * hotOffset), hotOffset])
      : 0;
  for (let edits = random.pick([1, 1, 2, 8]); edits > 0; edits--) {
    const at = random.int(from, content.length - 1);
    const run = random.chance(0.5)
      ? random.pick(HOSTILE_RUNS)
      : [content[at] ^ (1 << random.int(0, 7))];
    content.set(run.slice(0, content.length - at), at);
  }
  await forgeFile(directory, ref, content);
}

function mutateMember(manifest, random) {
  const places = [];
  const visit = (holder) => {
    for (const key of Object.keys(holder)) {
      places.push([holder, key]);
      if (typeof holder[key] === "object" && holder[key] !== null) visit(holder[key]);
    }
  };
  visit(manifest);
  const [holder, key] = random.pick(places);
  const nudged = typeof holder[key] === "number" ? holder[key] + random.pick([-1, 1]) : undefined;
  holder[key] = random.chance(0.25) ? nudged : structuredClone(random.pick(HOSTILE_VALUES));
}

async function drain(items) {
  for await (const _ of items);
}

function callsOn(index) {
  return [
    ...QUERIES.map((query) => () => index.search(query, { limit: 3 })),
    ...QUERIES.map((query) => () => index.count(query)),
    () => index.search("w1* w2~1", { highlight: true, explain: true, limit: 2 }),
    () =>
      index.search("the", {
        sort: ["tags", "-price"],
        facets: ["tags", "year", "stock"],
        limit: 2,
      }),
    () =>
      index.search("stock:>1", { sort: { field: "place", near: { lat: 0, lon: 0 } }, limit: 2 }),
    () => index.search({ knn: { field: "embedding", vector: [1, 2, 3] } }, { limit: 2 }),
    () => index.suggest("w1"),
    () => index.get("d40"),
    () => drain(index.export()),
    () => index.info(),
    () => drain(index.log()),
  ];
}

function vectorCallsOn(index) {
  const knn = { field: "embedding", vector: Array.from({ length: 1024 }, (_, i) => i % 7) };
  return [
    () => index.search({ knn }, { limit: 2 }),
    () => index.search({ knn }, { limit: 2, filter: "id:v1*" }),
  ];
}

async function attempt(call) {
  try {
    return { value: await call() };
  } catch (error) {
    if (!(error instanceof VarveError)) fail(error?.stack?.split("\n", 3).join(" "));
    return { error };
  }
}

async function run(seed, sound, calls) {
  const random = seeded(seed);
  const directory = await copyOf(sound);
  const manifest = await newestManifest(directory);
  const name = manifestName(manifest.index, manifest.sequence);
  const inManifest = seed % 4 === 0;
  if (inManifest) mutateMember(manifest, random);
  else await mutateFile(directory, manifest, random);
  // The encoder expects a list of segments.
  if (!Array.isArray(manifest.segments)) manifest.segments = undefined;
  await forgeManifest(directory, manifest, name);

  const { value: index } = await attempt(() => open(directory));
  if (!index) return "refused";
  let refusal: unknown;
  for (const call of calls(index)) refusal = (await attempt(call)).error ?? refusal;
  const { value: report } = await attempt(() => index.check());
  if (report?.ok && refusal?.code === "corrupt") fail(`the check missed ${refusal.message}`);
  if (seed % 3 === 0) await attempt(() => index.merge());
  return refusal ? "refused" : report?.ok ? "answered" : "answered, and found by the check";
}

const [first, count] = process.argv.slice(2).map(Number);
const large = process.argv[4] === "large";
if (large) setThresholds(LARGE);
const [rich, clustered] = [await richIndex(large ? 600 : 300), await clusteredIndex()];
const deflated = await copyOf(rich);
if (large) await (await open(deflated, { compression: "best" })).merge();
for (let seed = first; seed < first + count; seed++) {
  await runCase(`seed ${seed}`, () =>
    seed % 25 === 1
      ? run(seed, clustered, vectorCallsOn)
      : run(seed, seed % 7 ? rich : deflated, callsOn),
  );
}
finish();
