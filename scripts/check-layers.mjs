// Fails if an import points up the layers, if imports form a circle, if the engine imports from
// Node, or if the command or the server reaches into the engine.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const FRONTS = ["src/cli/", "src/server/", "src/integrations/"];
/** From the top down. Folders in one layer may import each other. */
const LAYERS = [
  [...FRONTS, "src/testing/"],
  ["src/ingest/", "src/distributed/queue/"],
  ["src/index.ts", "src/internal.ts", "src/browser.ts"],
  ["src/api/", "src/expert/"],
  ["src/distributed/"],
  ["src/location."],
  ["src/replication/", "src/check/", "src/gc/", "src/publish/"],
  ["src/writer/", "src/threads/"],
  ["src/search/"],
  ["src/reader/"],
  ["src/segment/", "src/commit/"],
  ["src/codec/", "src/schema/", "src/analysis/"],
  ["adapters/"],
  ["src/store/"],
  ["src/util/"],
];
/**
 * All of the engine that a front may import. The helpers in util and the adapters are no part of
 * the engine.
 */
const OPEN_TO_FRONTS = [
  ...FRONTS,
  "src/index.ts",
  "src/expert/index.ts",
  "src/internal.ts",
  "src/ingest/",
  "src/distributed/queue/",
  "src/util/",
  "adapters/",
];
const MAY_USE_NODE = [
  "adapters/",
  "src/cli/",
  "src/server/",
  "src/ingest/",
  "src/distributed/queue/",
];
const MAY_USE_ADAPTERS = [
  "src/location.",
  "src/browser.ts",
  "src/distributed/transport.ts",
  "src/publish/",
  "src/cli/",
  "src/server/",
  "src/testing/",
];

const within = (file, places) => places.some((place) => file.startsWith(place));
const layerOf = (file) => LAYERS.findIndex((places) => within(file, places));
const files = ["src", "adapters"].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => `${folder}/${name.replaceAll("\\", "/")}`),
);

const problems = [];
const imports = new Map();
for (const file of files) {
  const specifiers = [
    ...readFileSync(file, "utf8").matchAll(/(?:\bfrom |^import |\bimport\()"([^"]+)"/gm),
  ].map((m) => m[1]);
  const targets = specifiers
    .filter((specifier) => specifier.startsWith(".") && specifier.endsWith(".js"))
    .map((specifier) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, ".ts"));
  imports.set(file, targets);
  if (layerOf(file) < 0) problems.push(`${file} is in no layer`);
  if (
    specifiers.some((specifier) => specifier.startsWith("node:")) &&
    !within(file, MAY_USE_NODE)
  ) {
    problems.push(`${file} imports from Node`);
  }
  for (const target of targets) {
    const fromAdapter = file.startsWith("adapters/");
    if (layerOf(target) < layerOf(file))
      problems.push(`${file} imports ${target}, from a layer above`);
    else if (within(file, FRONTS) && !within(target, OPEN_TO_FRONTS)) {
      problems.push(`${file} imports ${target}: use src/index.ts or src/internal.ts`);
    } else if (
      target.startsWith("adapters/") &&
      !(fromAdapter
        ? within(target, [file.split("/", 2).join("/"), "adapters/node/"])
        : within(file, MAY_USE_ADAPTERS))
    ) {
      problems.push(`${file} imports the adapter ${target}`);
    }
  }
}

const cleared = new Set();
function visit(file, path) {
  if (path.includes(file))
    problems.push(`a circle: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`);
  else if (!cleared.has(file))
    for (const target of imports.get(file) ?? []) visit(target, [...path, file]);
  cleared.add(file);
}
for (const file of files) visit(file, []);

for (const problem of problems) console.error(problem);
console.log(`${files.length} files, ${problems.length} problems with imports`);
process.exitCode = problems.length > 0 ? 1 : 0;
