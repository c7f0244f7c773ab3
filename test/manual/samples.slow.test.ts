// Compiles the manual's `ts` blocks and the source's `@example`s under `strict`.
//
// Each sample is a module of its own. A name that it does not declare comes from:
// 1. an HTML comment just above the block, such as `<!-- declare const token: string; -->`;
// 2. the latest earlier block of the page that declares it at its top level;
// 3. `PAGE_CONTEXT`, or for an `@example`, `EXAMPLE_CONTEXT`.
import { expect, test } from "vitest";
import { compile } from "../support/typescript.js";
import { filesIn, PAGES, read } from "./pages.js";

const PAGE_CONTEXT = `
import { type Index, openIndex } from "varve";
declare const books: Index<{
  title: "text"; body: "text"; tags: "keyword"; author: "keyword"; year: "number"; price: "number";
  published: "date";
}>;`;

const EXAMPLE_CONTEXT = `${PAGE_CONTEXT}
import { test } from "node:test";
import instantsearch from "instantsearch.js";
import { checkIndex, promote, replicate, VarveError } from "varve";
import type { Directory, Snapshot, Writer } from "varve";
import { AzureDirectory } from "varve/azure";
import { buildSideIndex, deleteDocuments, FilterReader, leavesOf } from "varve/expert";
import { MultiReader, ParallelReader } from "varve/expert";
import { CachedDirectory, FsDirectory } from "varve/fs";
import { HttpDirectory } from "varve/http";
import { createSearchClient } from "varve/instantsearch";
import { MemoryDirectory } from "varve/memory";
import { R2Directory } from "varve/r2";
import { S3Directory } from "varve/s3";
import { createHandler, createToken, toLambda, toNode, toWorker } from "varve/server";
import { directoryContract, FaultyDirectory } from "varve/testing";
declare const index: Index;
declare const films: Index;
declare const snapshot: Snapshot;
declare const writer: Writer;
declare const secret: string;
declare const tenant: string;
declare const token: string;
interface Env { BUCKET: ConstructorParameters<typeof R2Directory>[0] }
declare const env: Env;
declare const app: { use(path: string, listener: ReturnType<typeof toNode>): void };
declare function readBooks(): AsyncIterable<{ title: string }>;
declare function newEmptyDirectory(): Directory;`;

/** As in a project that a bundler builds for a page or a server. */
const OPTIONS = { module: "Preserve", lib: ["ES2023", "ESNext.Disposable", "DOM"] };

const DECLARATION =
  /^(export )?(?:declare )?(?:async |await )?(?:import(?: type)? ([^;"]+?) from|(?:const|let|using|function\*?|class|interface|type) (\w+|[{[][^=]*[}\]](?= =)))/gm;

/** The names that code declares or imports at its top level, and whether it exports each. */
function declaredNames(code) {
  return [...code.matchAll(DECLARATION)].flatMap(([, exported, imported, pattern]) =>
    (imported ?? pattern)
      .replace(/\w+\s*:|(\w+|\*) as |\btype /g, "")
      .match(/\w+/g)
      .map((name) => ({ name, exported })),
  );
}

/**
 * Makes a module of each sample, in which the names of those before it are imported. Blank lines
 * in front make the compiler report the sample's own line numbers.
 */
function modulesOf(path, samples) {
  const origins = new Map();
  return samples.map(({ code, line }) => {
    const own = declaredNames(code);
    const stem = `${path.replaceAll("/", "_")}.${line}`;
    for (const { name } of own) origins.delete(name);
    const imports = [...origins].map(([name, from]) => `import { ${name} } from "./${from}.mjs";`);
    for (const { name } of own) origins.set(name, stem);
    const exports = own.filter(({ exported }) => !exported).map(({ name }) => name);
    const ending = `\n;${imports.join("")}export { ${exports.join(", ")} };`;
    return [`${stem}.mts`, "\n".repeat(line) + code + ending];
  });
}

const lineAt = (text, offset) => text.slice(0, offset).split("\n").length - 1;

function samplesOfPage(path, text = read(path)) {
  const blocks = /^(?:<!-- (declare [^\n]*) -->(\n+))?```(?:ts|typescript)\n(.*?)^```/gms;
  const samples = [...text.matchAll(blocks)].map((match) => ({
    code: `${(match[1] ?? "").replaceAll("; declare", ";\ndeclare")}${match[2] ?? ""}\n${match[3]}`,
    line: lineAt(text, match.index) + (match.index === 0 ? 1 : 0),
  }));
  return samples.length ? modulesOf(path, [{ code: PAGE_CONTEXT, line: 0 }, ...samples]) : [];
}

function examplesOfFile(path) {
  const text = read(path);
  return [...text.matchAll(/@example\n(.*?)^ *\*(?:\/| @)/gms)].map((match) => {
    const sample = { code: match[1].replace(/^ *\* ?/gm, ""), line: lineAt(text, match.index) + 1 };
    const [, module] = modulesOf("example", [{ code: EXAMPLE_CONTEXT, line: 0 }, sample]);
    return [`${path.replaceAll("/", "_")}.${sample.line}.mts`, module[1]];
  });
}

test("the TypeScript of the manual and of the comments compiles, and a wrong sample does not", async () => {
  const pages = PAGES.flatMap((page) => samplesOfPage(page));
  const examples = [...filesIn("src", ".ts"), ...filesIn("adapters", ".ts")].flatMap(
    examplesOfFile,
  );
  expect(Math.min(pages.length, examples.length)).toBeGreaterThan(20);
  const context = modulesOf("example", [{ code: EXAMPLE_CONTEXT, line: 0 }]);
  const wrong = samplesOfPage(
    "wrong",
    '\n```ts\nconst found = await books.get("a");\n```\n```ts\nfound.id;\n```',
  );
  const files = Object.fromEntries([...pages, ...context, ...examples, ...wrong]);
  expect(await compile(files, OPTIONS)).toBe(
    "wrong.4.mts(6,1): error TS18048: 'found' is possibly 'undefined'.\n",
  );
});
