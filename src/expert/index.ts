export type { FieldStats } from "../segment/leaf.js";
export type { ComposeOptions } from "./composed-reader.js";
export type { FieldValue } from "./field-values.js";
export { type FilterOptions, FilterReader } from "./filter-reader.js";
export {
  type FieldInfo,
  type LeafReader,
  leavesOf,
  type PostingsOptions,
  type TermStats,
  type TermsOptions,
} from "./leaf-reader.js";
export { MultiReader } from "./multi-reader.js";
export { type ParallelOptions, ParallelReader } from "./parallel-reader.js";
export type { Occurrence, Posting, TermVectorEntry } from "./postings.js";
