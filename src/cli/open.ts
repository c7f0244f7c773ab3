import type { Directory, Index, OpenOptions } from "../index.js";
import { openDirectory, openWith } from "../internal.js";

/**
 * Opens an index for a command. A command cannot be given custom analyzers, so a missing one fails
 * only the commands that analyze that field: get, export and gc still work.
 *
 * @param deferSchema Leaves it to the first commit to create the index or to change its schema.
 */
export function openIndex(
  location: string | Directory,
  options: OpenOptions,
  { deferSchema = false } = {},
): Promise<Index> {
  return openWith({ locate: openDirectory, lazyAnalyzers: true, deferSchema }, location, options);
}
