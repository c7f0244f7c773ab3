import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { publish } from "../../src/publish/publish.js";
import { scratchFolder } from "../support/helpers.js";
import { startStaticHost } from "../support/servers-static.mjs";

export const SCHEMA = {
  body: "text",
  price: "number",
  "maker.name": "keyword",
  "maker.phone": "keyword",
};

/** Enough text that a segment is read in ranges. */
export const documents = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => {
    const i = from + n;
    const words = Array.from({ length: 30 }, (_, k) => `w${((i + 1) * (k + 7) * 7919) % 5003}`);
    return { id: `d${i}`, body: `whale${i % 7 ? "" : " whale ship"} ${words.join(" ")}`, price: i };
  });

/** An index, a folder to publish it to, and a host that serves that folder. */
export async function site({ count = 1500, schema = SCHEMA, quirk = undefined } = {}) {
  const index = await openIndex(new MemoryDirectory(), { schema });
  if (count > 0) await index.put(documents(count));
  const folder = scratchFolder();
  const host = await startStaticHost(folder, quirk);
  onTestFinished(host.stop);
  const target = join(folder, "search");
  return {
    index,
    host,
    target,
    url: `${host.origin}/search/`,
    sizes: () =>
      readdirSync(join(target, "data")).map((name) => statSync(join(target, "data", name)).size),
    async publish({ from = index, ...options } = {}) {
      const settings = { scratch: new MemoryDirectory(), maxFileBytes: 20e6, keepMs: 86_400_000 };
      return publish((await from.snapshot()).reader, new FsDirectory(target), {
        ...settings,
        ...options,
      });
    },
  };
}
