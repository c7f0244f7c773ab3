export type { FieldStats } from "../segment/leaf.js";
export {
  type DocCountMergeOptions,
  DocCountMergePolicy,
  type MergeOptions,
  type MergePolicy,
  type SegmentSize,
  type TieredMergeOptions,
  TieredMergePolicy,
} from "../writer/merge/policy.js";
export type { ComposeOptions } from "./composed-reader.js";
export { deleteDocuments } from "./delete-documents.js";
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
export { buildSideIndex, type DeriveFields, type SideIndexOptions } from "./side-index.js";
