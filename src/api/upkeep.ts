// The parts of the engine that no search needs. Reach them through `loadUpkeep`.
export { CHECK_RULES, checkCommit, checkIndex, checkSegments } from "../maintenance/check.js";
export { diff } from "../maintenance/diff.js";
export { Fallbacks } from "../maintenance/replica-fallback.js";
export { follow } from "../maintenance/replica-follow.js";
export { promoteReplica } from "../maintenance/replica-lineage.js";
export { Replicator } from "../maintenance/replicator.js";
export { IndexWriter } from "../writer/index-writer.js";
