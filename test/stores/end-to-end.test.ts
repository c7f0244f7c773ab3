import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { all, idsOf, scratchFolder, varve } from "../support/helpers.js";
import { behindProxy, CLOUDS, useServer } from "./clouds.js";
import { DOCUMENTS, JSON_LINES, QUERY } from "./documents.js";

const SDKS = { S3: "@aws-sdk/client-s3", Azure: "@azure/storage-blob" };
const asModule = (source) => `data:text/javascript,${encodeURIComponent(source)}`;

/** Runs the command, which must succeed without a warning, and tells which SDKs it imported. */
async function run(args, options = {}) {
  const log = join(scratchFolder(), "imports");
  writeFileSync(log, "");
  const hooks = `import { appendFileSync } from "node:fs";
    export function resolve(specifier, context, next) {
      if (specifier.startsWith("@")) appendFileSync(${JSON.stringify(log)}, specifier + "\\n");
      return next(specifier, context);
    }`;
  const register = asModule(`import { register } from "node:module"; register(${JSON.stringify(asModule(hooks))})`);
  const env = {
    ...options.env,
    NODE_OPTIONS: `--import=${register}`,
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: undefined,
  };
  const { code, stdout, stderr } = await varve(args, { ...options, env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining("Warning") });
  const imported = readFileSync(log, "utf8").split("\n");
  return { stdout, sdks: Object.values(SDKS).filter((sdk) => imported.includes(sdk)) };
}

let expected: string[];
beforeAll(async () => {
  const index = await openIndex("memory://", { schema: { body: "text" } });
  await index.put(DOCUMENTS);
  expected = idsOf(await index.search(QUERY));
  expect(expected).toHaveLength(10);
});

test("a folder needs no SDK", async () => {
  const { sdks } = await run(["add", scratchFolder(), "-"], { input: '{"body":"one"}\n' });
  expect(sdks).toEqual([]);
});

describe.each(CLOUDS)("$kind", (cloud) => {
  const server = useServer(cloud);

  test("what one process adds, a new one finds in five rounds, loading one SDK, and ends beside idle sockets", async () => {
    // The proxy never closes a connection, so a process that waited for that would never end.
    const { location, endpoint, seen, direct } = await behindProxy(server);
    const { env } = server;
    const added = await varve(["add", location, "-"], { env, input: JSON_LINES });
    expect(added, added.stderr).toMatchObject({ code: 0 });

    const proxied = `${location}?endpoint=${endpoint}&hedgeAfter=forever`;
    const { stdout, sdks } = await run(["search", proxied, QUERY, "--json"], { env });
    const result = JSON.parse(stdout);
    expect(idsOf(result)).toEqual(expected);
    expect(result.stats.rounds).toBeLessThanOrEqual(5);
    expect(seen.map((exchange) => exchange.method)).toEqual(Array(result.stats.requests).fill("GET"));
    const [segment] = await all(direct.list("data/"));
    expect(result.stats.bytes).toBeLessThan((await direct.read(segment)).length / 2);
    expect(sdks).toEqual([SDKS[cloud.kind]]);

    const exported = await varve(["export", location], { env });
    expect(exported.stdout).toBe(JSON_LINES);
  });

  test("a repeated search sends nothing", async () => {
    const { directory, direct, seen } = await behindProxy(server);
    await (await openIndex(direct, { schema: { body: "text" } })).put(DOCUMENTS);
    const snapshot = await (await openIndex(directory)).snapshot();
    await snapshot.search(QUERY);
    expect(seen.splice(0)).not.toEqual([]);
    const again = await snapshot.search(QUERY);
    expect([idsOf(again), again.stats.requests, seen]).toEqual([expected, 0, []]);
  });
});
