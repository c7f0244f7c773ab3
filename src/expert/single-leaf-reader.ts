import type { AnyReader } from "../api/index-reader.js";
import { segmentOf } from "../reader/leaf-view.js";
import type { LeafHandle } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { NotFoundError } from "../util/errors.js";
import { ComposedReader } from "./composed-reader.js";

/**
 * One leaf of a reader, as a reader. A refresh follows that leaf's segment through deletions and
 * updates.
 */
export class SingleLeafReader extends ComposedReader {
  constructor(owner: AnyReader, leaf: LeafHandle, closeOwner: boolean, io: Io) {
    const { location, fields, analyzers } = owner.reader;
    super({ location, fields, analyzers, leaves: [leaf] }, [owner], closeOwner, io);
  }

  protected recompose([owner]: readonly AnyReader[], io: Io): SingleLeafReader {
    const { id, file } = segmentOf(this.reader.leaves[0]);
    const leaf = owner.reader.leaves.find((other) => segmentOf(other).id === id);
    if (leaf) return new SingleLeafReader(owner, leaf, true, io);
    throw new NotFoundError(
      `${file.store.location}: the segment ${file.ref.name} has been merged or deleted`,
    );
  }
}
