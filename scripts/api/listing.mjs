// Prints everything that a program may rely on: exports, commands, flags and routes. Build first.
// With --write it goes to docs/public-api.txt, and a test compares the two. Lines are only ever
// added to that file: this fails if one would be lost.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { exportsOf, reachedFrom } from "./declarations.mjs";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const load = (file) => import(pathToFileURL(join(ROOT, file)));
const heading = (title) => `\n// ===== ${title} =====\n\n`;

const LISTING = join(ROOT, "docs/public-api.txt");
const published = readFileSync(LISTING, "utf8");

/** The names that an entry point first had share one line, and each later one gets its own. */
function runTimeLines(title, values) {
  const first = published.split(title)[1]?.split("\n")[0].split(": ")[1]?.split(", ") ?? values;
  const later = values.filter((name) => !first.includes(name));
  const kept = values.filter((name) => first.includes(name));
  const lines = [
    `At run time: ${kept.join(", ")}`,
    ...later.map((name) => `At run time too: ${name}`),
  ];
  return `${lines.map((line) => `// ${line}\n`).join("")}\n`;
}

/**
 * A declaration that has been widened keeps its released line, followed by the present one.
 * widened.txt has those pairs. test/types shows that released programs still compile.
 */
function withReleasedLines(listing) {
  const pairs = readFileSync(new URL("widened.txt", import.meta.url), "utf8")
    .trimEnd()
    .split("\n\n");
  const releasedAs = new Map(pairs.map((pair) => pair.split("\n").reverse()));
  return listing.replace(/^.+$/gm, (line) =>
    releasedAs.has(line) ? `${releasedAs.get(line)}\n// Since widened to: ${line.trim()}` : line,
  );
}

function refuseLostLines(listing) {
  const counts = new Map();
  for (const line of listing.split("\n")) counts.set(line, (counts.get(line) ?? 0) + 1);
  const lost = published.split("\n").filter((line) => {
    counts.set(line, (counts.get(line) ?? 0) - 1);
    return counts.get(line) < 0;
  });
  if (lost.length > 0) throw new Error(`These lines of the API would be lost:\n${lost.join("\n")}`);
}

async function entryPoints() {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const listed = new Set();
  let text = "";
  for (const [path, entry] of Object.entries(exports).filter(([, entry]) => entry.types)) {
    const declarations = exportsOf(join(ROOT, entry.types));
    const bare = declarations.filter(({ documented }) => !documented).map(({ name }) => name);
    if (bare.length > 0)
      throw new Error(`These exports of ${path} have no doc comment: ${bare.join(", ")}`);
    const values = Object.keys(await load(entry.default));
    const title = heading(path.replace(".", "varve"));
    text += title + runTimeLines(title, values);
    for (const declaration of declarations) {
      text += listed.has(declaration)
        ? `export { ${declaration.name} };\n`
        : `export ${declaration.text}`;
      listed.add(declaration);
    }
  }
  const reached = reachedFrom([...listed]).map((declaration) => declaration.text);
  return text + heading("Types that cannot be imported by name") + reached.join("");
}

/** The first column of one section of a command's help. */
async function helpOf(section, ...command) {
  const { stdout } = await promisify(execFile)(process.execPath, [
    join(ROOT, "dist/cli.js"),
    ...command,
    "--help",
  ]);
  const rows = stdout
    .split("\n\n")
    .filter((part) => !/^(Examples|Arguments):/.test(part) && section.test(part));
  return {
    usage: stdout.split("\n")[0].slice("Usage: ".length),
    rows: rows.join("\n").match(/^ {2}\S+( \S+)*/gm),
  };
}

async function commands() {
  const names = (await helpOf(/^.*:\n {2}[a-z]/)).rows.map((row) => row.trim().split(" ")[0]);
  let text = heading("Command line");
  for (const name of names.filter((name) => name !== "help")) {
    const { usage, rows } = await helpOf(/^.*:\n {2}-/, name);
    text += `${[usage, ...rows.filter((row) => !row.includes("--help"))].join("\n")}\n`;
  }
  return text;
}

async function routes() {
  const [{ openIndex }, { createHandler }] = await Promise.all([
    load("dist/index.js"),
    load("dist/server.js"),
  ]);
  const handler = createHandler(await openIndex("memory://", { schema: {} }));
  const { paths } = await (await handler(new Request("http://localhost/openapi.json"))).json();
  const lines = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters = [] }]) =>
      [
        `${method.toUpperCase()} ${path}`,
        ...parameters.map((one) => `  ${one.in} ${one.name}`),
      ].join("\n"),
    ),
  );
  return `${heading("HTTP")}${lines.join("\n")}\n`;
}

const parts = [await entryPoints(), await commands(), await routes()];
const listing = withReleasedLines(
  `// The public API of Varve. Made by \`npm run api\`.\n${parts.join("")}`,
);
refuseLostLines(listing);
if (process.argv.includes("--write")) writeFileSync(LISTING, listing);
else process.stdout.write(listing);
