import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder, varve } from "../support/helpers.js";
import { startServe } from "../support/serve.mjs";
import { library, withoutStats } from "./support.js";

test("the command and a coordinating server agree with one process, while workers go", async () => {
  const location = join(scratchFolder(), "books");
  await library(location);
  const env = { VARVE_READ_TOKEN: "let-me-read" };
  const start = async (flags = []) => {
    const server = await startServe(location, flags, env);
    onTestFinished(server.stop);
    return server;
  };
  const workers = await Promise.all([start(), start()]);
  const spread = ["--workers", workers.map(({ url }) => url).join()];
  const coordinator = await start(spread);
  const search = (flags = []) =>
    varve(["search", location, "whale ship", "--facet", "tag", "--json", ...flags], { env });
  const served = () =>
    fetch(`${coordinator.url}search?q=whale+ship&facets=tag`, {
      headers: { authorization: "Bearer let-me-read" },
    });
  const { hits, total, facets } = JSON.parse((await search()).stdout);

  for (const worker of workers) {
    const printed = JSON.parse((await search(spread)).stdout);
    expect(withoutStats(printed)).toMatchObject({ hits, total, facets });
    expect(await (await served()).json()).toMatchObject({ hits, total, facets });
    await worker.stop();
  }
  const failed = await search(spread);
  expect(failed.code).not.toBe(0);
  expect(failed.stdout + failed.stderr).toContain("no worker could search a part of the index");
  expect((await served()).status).toBe(503);
});
