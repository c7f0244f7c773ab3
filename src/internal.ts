// What the command and the server need from the engine beyond its public API. They import from
// `index.ts`, `expert/index.ts` and this module only, and the import check enforces that. The
// package does not export it, so anything here may change. A name that users would want too
// belongs in the public API instead.

export { withoutRevisions } from "./analysis/revisions.js";
export { Index } from "./api/index.js";
export { commitInfo, indexInfo } from "./api/info.js";
export { loadMaintenance } from "./api/load-maintenance.js";
export { OPEN_RULES, openWith } from "./api/open.js";
export { INTERVAL } from "./api/replicate.js";
export { Searchable, type SearchWays } from "./api/searchable.js";
export { Snapshot } from "./api/snapshot.js";
export { COMMIT_REF_TEXT, parseCommitRef } from "./commit/commit-ref.js";
export { IndexGoneError } from "./commit/diagnosis.js";
export { COMMIT_RULES } from "./commit/guarded.js";
export { DATA } from "./commit/layout.js";
export type { Manifest } from "./commit/manifest.js";
export { ManifestLog } from "./commit/manifest-log.js";
export { warmBytesOf } from "./commit/segment-info.js";
export { coordinators } from "./distributed/coordinators.js";
export { UnfitLimitsError } from "./distributed/limits.js";
export { loadShareWorker } from "./distributed/load.js";
export type { Limits as TokenLimits } from "./distributed/protocol.js";
export { isDirectory, openDirectory } from "./location.js";
export { loadPublish, type PublishResult } from "./publish/load.js";
export type { CommitReader } from "./reader/commit-reader.js";
export { liveDocuments, liveRecords } from "./reader/documents.js";
export { bytesHeld } from "./reader/leaf-view.js";
export { selectFields } from "./reader/projection.js";
export type { Reader } from "./reader/reader.js";
export { numDocsOf, openLeaves } from "./reader/reader.js";
export { checkId, ParsedDocument } from "./schema/prepare.js";
export { decodeRecord, type StoredDocument } from "./schema/record.js";
export { type Fields, fieldOf, normalizeSchema } from "./schema/schema.js";
export { refuseExport } from "./schema/unstored.js";
export { collectValues, VALUE_TYPES } from "./schema/values.js";
export { placesOf } from "./schema/vectors/values.js";
export type { FacetRange } from "./search/collectors/facets/facets.js";
export { CALENDAR_UNITS } from "./search/collectors/facets/intervals.js";
export type { BoostBy } from "./search/collectors/sort/boost.js";
export { parseSortField, type SortField } from "./search/collectors/sort/order.js";
export { decodeCursor } from "./search/cursor.js";
export type { HighlightOptions } from "./search/highlight/highlighter.js";
export { defaultSearchMb, MemoryAccount, searchMemoryInUse, sizeOf } from "./search/memory.js";
export type { QueryOptions, Synonym } from "./search/query/options.js";
export type { MinimumShouldMatch } from "./search/query/query.js";
export { MAX_WINDOW } from "./search/rank-options.js";
export { STOPPABLE, withDeadline } from "./search/stopping.js";
export { Cache } from "./store/cache.js";
export { concat } from "./store/file-output.js";
export { Io, type RequestTrace } from "./store/io.js";
export { Store } from "./store/store.js";
export { YieldBudget } from "./store/yield-budget.js";
export { ThreadPool } from "./threads/pool.js";
export { takeTurn } from "./util/take-turn.js";
export { updatableField } from "./writer/edits/patch.js";
export { isSameSort, normalizeSort } from "./writer/merge/sort.js";
