// Prints everything that a program may rely on: exports, commands, flags and routes. Build first.
// `npm run api` writes it to docs/public-api.txt, and a test compares the two.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { exportsOf, reachedFrom } from "./declarations.mjs";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const load = (file) => import(pathToFileURL(join(ROOT, file)));
const heading = (title) => `\n// ===== ${title} =====\n\n`;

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
    text += `${heading(path.replace(".", "varve"))}// At run time: ${values.join(", ")}\n\n`;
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
process.stdout.write(`// The public API of Varve. Made by \`npm run api\`.\n${parts.join("")}`);
