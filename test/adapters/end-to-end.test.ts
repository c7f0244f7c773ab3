import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { all, idsOf, scratchFolder, varve } from "../support/helpers.js";
import { behindProxy, CLOUDS, useServer } from "./clouds.js";
import { DOCUMENTS, JSON_LINES, QUERY } from "./documents.js";

/** Text that only the code of each SDK holds. */
const SDKS = { S3: "x-amz-content-sha256", Azure: "x-ms-blob-type" };
const asModule = (source) => `data:text/javascript,${encodeURIComponent(source)}`;

/** Variables for a new process, and a function that tells afterwards which files it imported. */
function watchImports() {
  const log = join(scratchFolder(), "imports");
  writeFileSync(log, "");
  const hooks = `import { appendFileSync } from "node:fs";
    export function load(url, context, next) {
      if (url.startsWith("file:")) appendFileSync(${JSON.stringify(log)}, url + " ");
      return next(url, context);
    }`;
  const register = asModule(
    `import { register } from "node:module"; register(${JSON.stringify(asModule(hooks))})`,
  );
  const env = {
    NODE_OPTIONS: `--import=${register}`,
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: undefined,
  };
  return { env, imported: () => readFileSync(log, "utf8").trim().split(" ") };
}

/** Runs the command, which must succeed without a warning. */
async function run(args, options = {}) {
  const { env, imported } = watchImports();
  const { code, stdout, stderr } = await varve(args, {
    ...options,
    env: { ...options.env, ...env },
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining("Warning") });
  const source = imported()
    .map((url) => readFileSync(new URL(url), "utf8"))
    .join();
  return { stdout, sdks: Object.keys(SDKS).filter((kind) => source.includes(SDKS[kind])) };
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

test("the library loads only the SDK of the store that it opens", () => {
  const { env, imported } = watchImports();
  const input = `import { openIndex } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    await openIndex("s3://bucket?nonsense=1").catch(() => {});`;
  execFileSync(process.execPath, ["--input-type=module"], {
    input,
    env: { ...process.env, ...env },
  });
  expect(imported().join()).toContain("@aws-sdk/client-s3");
  expect(imported().join()).not.toContain("@azure");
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
    expect(seen.map((exchange) => exchange.method)).toEqual(
      Array(result.stats.requests).fill("GET"),
    );
    const [segment] = await all(direct.list("data/"));
    expect(result.stats.bytes).toBeLessThan((await direct.read(segment)).length / 2);
    expect(sdks).toEqual([cloud.kind]);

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
