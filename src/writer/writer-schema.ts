import type { Manifest } from "../commit/manifest.js";
import type { IndexSort } from "../commit/segment-info.js";
import { type Field, joinFields } from "../schema/schema.js";
import type { QueryScope } from "../search/query/compile.js";
import { hasCode } from "../util/errors.js";
import type { Layout } from "./merge/merge.js";
import { isSameSort } from "./merge/sort.js";

/** The fields by which a writer reads documents and queries, and the order that it flushes in. */
export class WriterSchema {
  /** `scope.fields` as a list, which is faster to walk for each document. */
  readonly entries: readonly (readonly [string, Field])[];
  /** The last manifest that had no field and no sort which this schema lacks. */
  private upToDateWith: Manifest | undefined;

  constructor(
    readonly scope: QueryScope,
    readonly sort: IndexSort | undefined,
  ) {
    this.entries = Object.entries(scope.fields);
  }

  /** The fields and sort to go on with, if `manifest` has fields or a sort that this one lacks. */
  extensionIn(manifest: Manifest | undefined): Layout | undefined {
    if (manifest === this.upToDateWith || !manifest) return undefined;
    const { scope, sort } = this;
    try {
      const fields = joinFields(scope.fields, manifest.fields, scope.location);
      if (fields !== scope.fields || !isSameSort(sort, manifest.sort)) {
        return { fields, sort: manifest.sort };
      }
    } catch (error) {
      // Schema conflicts are not reported here: commit() checks them against the newest manifest.
      if (!hasCode(error, "invalid_input")) throw error;
    }
    this.upToDateWith = manifest;
    return undefined;
  }
}
