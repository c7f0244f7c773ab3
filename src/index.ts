export type { Analyzer, Token } from "./analysis/analyzer.js";
export type { IndexSource } from "./api/add-indexes.js";
export type { AtOptions, Index, PutResult } from "./api/index.js";
export type { AnyReader, IndexReader, ReaderMemory, ReaderReference } from "./api/index-reader.js";
export type { CommitInfo, IndexInfo } from "./api/info.js";
export { type OpenOptions, openIndex } from "./api/open.js";
export { checkIndex } from "./api/repair.js";
export {
  promote,
  type ReplicateOptions,
  type ReplicationProgress,
  type ReplicationResult,
  type ReplicationStatus,
  replicate,
} from "./api/replicate.js";
export type { Searchable } from "./api/searchable.js";
export type { Snapshot } from "./api/snapshot.js";
export type { Writer, WriterOptions } from "./api/writer.js";
export type { CheckOptions, CheckReport, CheckResult } from "./check/check.js";
export type { LostSegment, Repair } from "./check/repair.js";
export type { Damage } from "./check/segment.js";
export type { CommitOptions } from "./commit/guarded.js";
export type { CommitRef } from "./commit/history.js";
export type { WorkerOptions } from "./distributed/options.js";
export type { GcOptions, GcResult } from "./gc/collect.js";
export type { Difference } from "./reader/diff.js";
export type {
  Document,
  DocumentInput,
  DocumentPatch,
  GeoPoint,
  Typed,
} from "./schema/document-types.js";
export type { Field, Schema } from "./schema/schema.js";
export type { FacetResult } from "./search/collectors/facets/counters.js";
export type { Facet } from "./search/collectors/facets/facets.js";
export type { Sort } from "./search/collectors/sort/order.js";
export type { Highlight } from "./search/highlight/highlighter.js";
export type { SearchQuery } from "./search/matcher.js";
export type { CountOptions } from "./search/matches.js";
export type { Explanation } from "./search/plans/plan.js";
export type { Filter, Query } from "./search/query/query.js";
export { QuerySyntaxError } from "./search/query/syntax.js";
export type { ScanOptions } from "./search/scan.js";
export type { Hit, SearchOptions, SearchResult } from "./search/search.js";
export type { Similarity } from "./search/similarity.js";
export type { SuggestOptions, SuggestResult } from "./search/suggest/options.js";
export type { Hybrid, Knn, VectorQuery, VectorReport } from "./search/vectors/query.js";
export type { Abortable, Directory, ReadOptions } from "./store/directory.js";
export type { IoStats } from "./store/io.js";
export type { Duration } from "./util/duration.js";
export {
  ConflictError,
  CorruptionError,
  DeniedError,
  type ErrorCode,
  InvalidInputError,
  NotFoundError,
  SnapshotExpiredError,
  UnavailableError,
  UnknownOutcomeError,
  UnsupportedError,
  VarveError,
} from "./util/errors.js";
export type { CommitResult } from "./writer/commit-result.js";
export type { FieldValues } from "./writer/edits/patch.js";
export type { WriterEvent } from "./writer/events.js";
export type { ForceMergeOptions } from "./writer/merge/forced.js";
export type { IndexSortOption } from "./writer/merge/sort.js";
export type { ReindexOptions } from "./writer/reindex-options.js";
export type { WriterSettings } from "./writer/settings.js";
