import { matchingDocs } from "../search/matches.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Query } from "../search/query/query.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";

/**
 * A change to whichever documents match when it is applied. The writer applies it to its own segments when it flushes,
 * and to those of the index when it commits, again after each race that it loses.
 */
export interface Operation {
  /** Memory held while it waits. */
  readonly byteLength: number;
  /** Changes only documents below `docLimit`: the others were put after it. */
  apply(segment: Segment, docLimit: number, io: Io): Promise<Segment>;
}

export function deleteMatching(scope: QueryScope, given: Query): Operation {
  const query = structuredClone(given);
  return {
    byteLength: 200 + 2 * JSON.stringify(query).length,
    async apply(segment, docLimit, io) {
      const docs = await matchingDocs(scope, query, await segment.open(io), io);
      for (let doc = docs.next(docLimit); doc < docs.size; doc = docs.next(doc + 1)) docs.remove(doc);
      return segment.without(docs, io);
    },
  };
}
