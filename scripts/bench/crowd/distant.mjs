import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { ROOT } from "../setup.mjs";

export const DELAY_TEXT = "30 to 50 ms a request";
export const delayMs = () => 30 + 20 * Math.random();

/** The builds to measure: this one, and the one that `--baseline` names. */
export async function builds({ baseline }) {
  const load = async (name, root) => {
    const from = (entry) => import(pathToFileURL(join(resolve(root), "dist", entry)).href);
    return { name, ...(await from("index.js")), ...(await from("memory.js")) };
  };
  return [await load("Varve", ROOT), ...(baseline ? [await load("Baseline", baseline)] : [])];
}

/**
 * A Directory that holds back each request to `inner`, half on the way there and half on the way
 * back.
 */
export function distant(inner) {
  const counts = { read: 0, create: 0, upload: 0, list: 0, delete: 0 };
  const travel = async (operation, serve) => {
    counts[operation]++;
    const half = delayMs() / 2;
    await sleep(half);
    return serve().finally(() => sleep(half));
  };
  const pass =
    (operation) =>
    (...args) =>
      travel(operation, () => inner[operation](...args));
  const directory = {
    location: inner.location,
    read: pass("read"),
    create: pass("create"),
    upload: pass("upload"),
    delete: pass("delete"),
    async *list(prefix, options) {
      const names = inner.list(prefix, options)[Symbol.asyncIterator]();
      // A store sends a thousand names for each request.
      for (let count = 0; ; count++) {
        const next = count % 1000 === 0 ? travel("list", () => names.next()) : names.next();
        const { done, value } = await next;
        if (done) return;
        yield value;
      }
    },
  };
  return { directory, counts };
}
