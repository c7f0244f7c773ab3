import type { CheckOptions, CheckResult } from "../check/check.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { openDirectory } from "../location.js";
import { Cache } from "../store/cache.js";
import type { Directory } from "../store/directory.js";
import { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { checkOptions } from "../util/options.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";
import { loadMaintenance } from "./load-maintenance.js";

/**
 * Does what `index.check` does, without opening the index. So it works when `openIndex` fails
 * because of damage, and it needs none of the index's custom analyzers.
 *
 * @example
 * const { lostGenerations } = await checkIndex("s3://my-bucket/books", {
 *   repair: true,
 *   from: "az://standby/books",
 * });
 */
export function checkIndex(
  location: string | URL | Directory,
  options: CheckOptions = {},
): Promise<CheckResult> {
  return checkIndexWith(systemRuntime, location, options);
}

/** @internal `checkIndex` with a given clock and randomness. */
export async function checkIndexWith(
  runtime: Runtime,
  location: string | URL | Directory,
  options: CheckOptions,
): Promise<CheckResult> {
  const engine = await loadMaintenance();
  checkOptions("checkIndex", options, engine.CHECK_RULES);
  const { from, signal } = options;
  const io = new Io(signal);
  const store = new Store(await openDirectory(location), new Cache(0), runtime);
  const replica = from === undefined ? undefined : await openDirectory(from);
  return engine.checkIndex(new ManifestLog(store), options, io, replica);
}
