import {
  type Directory,
  type Index,
  type OpenOptions,
  openIndex as openStrictly,
} from "../index.js";

/** A command cannot be given custom analyzers, so it lacks them only when it comes to analyze text. */
export function openIndex(location: string | Directory, options: OpenOptions): Promise<Index> {
  return openStrictly(location, { ...options, lazyAnalyzers: true });
}
