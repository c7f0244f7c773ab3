import type { Index } from "../api/index.js";
import { type OpenOptions, openIndex as openStrictly } from "../open.js";
import type { Directory } from "../store/directory.js";

/** A command cannot be given custom analyzers, so it lacks them only when it comes to analyze text. */
export function openIndex(location: string | Directory, options: OpenOptions): Promise<Index> {
  return openStrictly(location, { ...options, lazyAnalyzers: true });
}
