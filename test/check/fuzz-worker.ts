// Feeds the decoders hostile bytes under sound checksums. Arguments: the first seed, and how many to run.
// It prints each seed before trying it, so that a hang or a crash can be traced to one.

import { writeSync } from "node:fs";
import { manifestName } from "../../src/commit/layout.js";
import { allFilesOf } from "../../src/commit/manifest.js";
import { VarveError } from "../../src/index.js";
import { seeded } from "../support/random.js";
import { contentOf, copyOf, forgeFile, forgeManifest, newestManifest, open, richIndex } from "./support.js";

const MAX_ALLOCATION = 64 * 2 ** 20;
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
const QUERIES = ["the", "w1 w2 w9 the", "+the +w1 -w3", '"the w1"', '"w1 w2 w1"', "tags:odd", "year:1910", "title:w1"];

/** The heap's limit does not cover typed arrays, and untouched pages do not show as resident memory. */
let largestAllocation = 0;
for (const name of ["Uint8Array", "Int32Array", "Uint32Array", "Float32Array", "Float64Array", "ArrayBuffer"]) {
  const Original = globalThis[name];
  const watched = new Proxy(Original, {
    construct(_, args, target) {
      const bytes = typeof args[0] === "number" ? args[0] * (Original.BYTES_PER_ELEMENT ?? 1) : 0;
      largestAllocation = Math.max(largestAllocation, bytes);
      if (bytes > MAX_ALLOCATION) throw new Error(`${bytes} bytes were asked for`);
      return target === watched ? new Original(...args) : Reflect.construct(Original, args, target);
    },
  });
  globalThis[name] = Original.prototype.constructor = watched;
}

async function mutateFile(directory, manifest, random) {
  const segment = manifest.segments[0];
  const ref = random.chance(0.8) ? segment.file : random.pick(allFilesOf(manifest));
  const content = await contentOf(directory, ref);
  // Stored text is most of a segment, and the least of its structure.
  const from = ref === segment.file ? random.pick([0, segment.hotOffset >> 1, segment.hotOffset]) : 0;
  for (let edits = random.pick([1, 1, 2, 8]); edits > 0; edits--) {
    const at = random.int(from, content.length - 1);
    const run = random.chance(0.5) ? random.pick(HOSTILE_RUNS) : [content[at] ^ (1 << random.int(0, 7))];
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
    () => index.get("d40"),
    () => drain(index.export()),
    () => index.info(),
    () => drain(index.log()),
  ];
}

async function attempt(seed, call) {
  try {
    return { value: await call() };
  } catch (error) {
    if (!(error instanceof VarveError)) writeSync(1, `FAILED ${seed}: ${error?.stack?.split("\n", 3).join(" ")}\n`);
    return { error };
  }
}

async function run(seed, sound) {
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

  const { value: index } = await attempt(seed, () => open(directory));
  if (!index) return "refused";
  let refusal: unknown;
  for (const call of callsOn(index)) refusal = (await attempt(seed, call)).error ?? refusal;
  const { value: report } = await attempt(seed, () => index.check());
  if (report?.ok && refusal?.code === "corrupt") writeSync(1, `FAILED ${seed}: the check missed ${refusal.message}\n`);
  if (seed % 3 === 0) await attempt(seed, () => index.merge());
  return refusal ? "refused" : report?.ok ? "answered" : "answered, and found by the check";
}

const [first, count] = process.argv.slice(2).map(Number);
const sound = await richIndex();
const outcomes = {};
for (let seed = first; seed < first + count; seed++) {
  writeSync(1, `seed ${seed}\n`);
  largestAllocation = 0;
  const outcome = await run(seed, sound);
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  if (largestAllocation > MAX_ALLOCATION) writeSync(1, `FAILED ${seed}: it allocated ${largestAllocation} bytes\n`);
}
writeSync(1, `${JSON.stringify(outcomes)}\n`);
