// The built package on Bun and Deno, which come from the registry, and in a build by Vite.
import { execFile } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { project, ROOT } from "../runtimes/support.js";
import { scratchFolder, varve } from "../support/helpers.js";
import { startStaticHost } from "../support/servers-static.mjs";

const run = promisify(execFile);
const ARM = process.arch === "arm64";
const QUIET = { DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1", NO_COLOR: "1" };

const PROGRAM = `
  import { openIndex } from "varve";
  import { openIndex as openPublished } from "varve/browser";
  import { createHandler } from "varve/server";
  const schema = { text: { type: "text", analyzer: "english" }, v: { type: "vector", dimensions: 2 } };
  const index = await openIndex("./index", { schema });
  await index.put([{ id: "a", text: "whaling", v: [1, 0] }, { id: "b", v: [0, 1] }]);
  const served = await createHandler(index)(new Request("http://localhost/search?q=whales"));
  const near = await index.search({ knn: { field: "v", vector: [0, 2], k: 1 } });
  const remote = [await openIndex(process.env.SITE), await openPublished(process.env.SITE)];
  const counts = await Promise.all(remote.map((each) => each.count("ship")));
  console.log(JSON.stringify([(await served.json()).hits[0].id, near.hits[0].id, (await index.check()).ok, counts]));
  await index.close();`;

test.each([
  ["Bun", `@oven/bun-linux-${ARM ? "aarch64" : "x64"}`, "1", "bin/bun", ["--no-install"]],
  [
    "Deno",
    `@deno/linux-${ARM ? "arm64" : "x64"}-glibc`,
    "2",
    "deno",
    ["run", "--allow-all", "--cached-only"],
  ],
])(
  "%s writes, searches, serves and reads a published index",
  async (_, name, major, binary, flags) => {
    const [tools, site] = [scratchFolder(), scratchFolder()];
    writeFileSync(join(tools, "package.json"), "{}");
    await run(
      "npm",
      ["install", "--no-audit", "--no-fund", "--ignore-scripts", `${name}@${major}`],
      { cwd: tools },
    );
    await varve(["add", join(tools, "index"), "-"], { input: '{"text":"a ship at sea today"}' });
    await varve(["publish", join(tools, "index"), site]);
    const host = await startStaticHost(site);
    const cwd = project(PROGRAM);
    writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
    const env = { ...process.env, ...QUIET, SITE: host.origin, DENO_DIR: tools };
    const { stdout } = await run(join(tools, "node_modules", name, binary), [...flags, "main.js"], {
      cwd,
      env,
    }).finally(host.stop);
    expect(JSON.parse(stdout)).toEqual(["a", "b", true, [1, 1]]);
  },
  600_000,
);

test.each(["varve", "varve/browser"])(
  "Vite builds %s with no configuration and no stubs",
  async (name) => {
    const cwd = project(`import { openIndex } from "${name}"; console.log(openIndex);`);
    writeFileSync(join(cwd, "index.html"), '<script type="module" src="/main.js"></script>');
    const { stdout, stderr } = await run(join(ROOT, "node_modules/.bin/vite"), ["build"], { cwd });
    expect(stdout + stderr).not.toContain("externalized");
    expect(readdirSync(join(cwd, "dist/assets")).some((file) => file.endsWith(".js"))).toBe(true);
  },
);
