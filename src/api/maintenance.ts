// The parts of the engine that no search needs. Reach them through `loadUpkeep`.
export { CHECK_RULES, checkCommit, checkIndex, checkSegments } from "../check/check.js";
export { diff } from "../reader/diff.js";
export { Fallbacks } from "../reader/fallbacks.js";
export { follow } from "../replication/follow.js";
export { promoteReplica } from "../replication/lineage.js";
export { Replicator } from "../replication/replicator.js";
