import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { toLambda } from "../../src/server/index.js";
import { CLOUDS, useServer } from "../adapters/clouds.js";
import { idsOf, scratchFolder } from "../support/helpers.js";
import { LAMBDA_EVENTS } from "./lambda-events.js";
import { AS_WRITER, BOOKS, hold, lines, schema, served, TOKEN } from "./support.js";

const run = promisify(execFile);
const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Builds an example with its own build command. Returns a folder that holds its output and nothing else. */
async function bundle(example) {
  const [project, deployed] = [scratchFolder(), scratchFolder()];
  cpSync(inRepository(`examples/${example}`), project, {
    recursive: true,
    filter: (path) => !/(node_modules|dist)$/.test(path),
  });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(inRepository(""), join(project, "node_modules/varve"));
  const [command, ...args] = JSON.parse(
    readFileSync(join(project, "package.json"), "utf8"),
  ).scripts.build.split(" ");
  const env = { ...process.env, NODE_PATH: inRepository("node_modules") };
  await run(inRepository(`node_modules/.bin/${command}`), args, { cwd: project, env });
  cpSync(join(project, "dist"), deployed, { recursive: true });
  expect(readdirSync(deployed)).toEqual(["index.js"]);
  return { deployed, source: readFileSync(join(deployed, "index.js"), "utf8") };
}

const REQUESTS = [
  ["GET", "/search?q=%2Bwhales+ship&sort=year&facets=tags&facets=year"],
  ["PUT", "/documents/a%2Fb%20%E9%AF%A8", '{"title":"鯨 Typee"}'],
  ["POST", "/documents", lines([{ id: "omoo", body: "whaling" }, { id: "mardi" }])],
  ["POST", "/search", '{"query":"鯨"}'],
  ["DELETE", "/documents/moby", undefined, {}],
  ["GET", "/"],
].map(([method, path, body, headers = AS_WRITER]) => ({
  method,
  url: new URL(path, "https://app.example"),
  headers,
  body,
}));

function expectAnswers([search, put, bulk, posted, refused, page]) {
  expect(idsOf(JSON.parse(search.body))).toEqual(["pym", "moby", "omoo"]);
  expect(Object.keys(JSON.parse(search.body).facets)).toEqual(["tags", "year"]);
  expect(JSON.parse(put.body)).toEqual({
    id: "a/b 鯨",
    generation: Number(put.headers["varve-generation"]),
  });
  expect(JSON.parse(bulk.body).added).toBe(2);
  expect(JSON.parse(posted.body).hits[0].doc).toEqual({ id: "a/b 鯨", title: "鯨 Typee" });
  expect([refused.statusCode, page.statusCode]).toEqual([401, 200]);
  expect(page.body).toContain("<title>Varve</title>");
}

/** Gives each event to the function that `entry` evaluates to, in a new process that must end by itself. */
async function invoke(server, deployed, entry, events) {
  const [location, cache] = [server.location(), scratchFolder()];
  const index = await openIndex(server.directory(location), { schema });
  await index.put([...BOOKS, { id: "omoo", body: "whaling" }]);
  await index.close();
  const script = `(async (call, answers = []) => {
    for (const event of JSON.parse(process.argv[1])) answers.push(await call(event, { getRemainingTimeInMillis: () => 9e5 }));
    console.log(JSON.stringify(answers));
  })(${entry})`;
  const env = { ...server.env, VARVE_INDEX: location, VARVE_TOKEN: TOKEN, VARVE_DISK_CACHE: cache };
  const { stdout } = await run(process.execPath, ["-e", script, JSON.stringify(events)], {
    cwd: deployed,
    env,
  });
  expect(readdirSync(cache)).toHaveLength(1);
  return JSON.parse(stdout);
}

const cloud = (name) => CLOUDS.find(({ kind }) => kind === name);

describe("the AWS Lambda example", () => {
  const server = useServer(cloud("S3"));

  test("is one file with one SDK, and answers every kind of event", async () => {
    const { deployed, source } = await bundle("aws-lambda");
    expect(
      ["node_modules/@aws-sdk/", "node_modules/@azure/"].map((sdk) => source.includes(sdk)),
    ).toEqual([true, false]);
    const events = Object.values(LAMBDA_EVENTS).flatMap((eventOf) => REQUESTS.map(eventOf));
    const answers = await invoke(server, deployed, 'require("./index.js").handler', events);
    for (const _ of Object.keys(LAMBDA_EVENTS)) expectAnswers(answers.splice(0, REQUESTS.length));
  });
});

describe("the Azure Functions example", () => {
  const server = useServer(cloud("Azure"));

  test("is one file with one SDK, and answers the host's requests", async () => {
    const { deployed, source } = await bundle("azure-functions");
    expect(
      ["node_modules/@aws-sdk/", "node_modules/@azure/"].map((sdk) => source.includes(sdk)),
    ).toEqual([false, true]);
    cpSync(
      inRepository("test/server/azure-host.cjs"),
      join(deployed, "node_modules/@azure/functions-core/index.js"),
    );
    const events = REQUESTS.map(({ body, ...request }) => ({
      ...request,
      body: body && { string: body },
    }));
    const entry = '(require("./index.js"), require("@azure/functions-core").invoke)';
    expectAnswers(await invoke(server, deployed, entry, events));
  });
});

test("a Lambda function answers before its time is up, and refuses an event that is not HTTP", async () => {
  const site = await served();
  const handler = toLambda(site.handler);
  const read = hold(site, "read");
  const answer = await handler(LAMBDA_EVENTS["a function URL"](REQUESTS[0]), {
    getRemainingTimeInMillis: () => 300,
  });
  expect([answer.statusCode, JSON.parse(answer.body).error.message]).toEqual([
    503,
    "stopped by the function's time limit",
  ]);
  read.release();
  await expect(handler({ Records: [] })).rejects.toThrow("neither a function URL nor API Gateway");
});

test("the handler imports nothing from Node", async () => {
  const stdin = { contents: 'export * from "./dist/server.js"', resolveDir: inRepository("") };
  const options = {
    bundle: true,
    format: "esm",
    packages: "external",
    write: false,
    metafile: true,
    logLevel: "error",
  };
  const [{ imports }] = Object.values((await build({ stdin, ...options })).metafile.outputs);
  const packages = new Set(imports.map(({ path }) => path.split("/")[0]));
  expect(
    [...packages].filter(
      (name) => name.startsWith("node:") || ["@aws-sdk", "@azure"].includes(name),
    ),
  ).toEqual([]);
  expect(packages).toContain("hono");
});
