import { decodeText } from "../codec/text.js";
import { Committer } from "../commit/committer.js";
import { commitGuarded } from "../commit/guarded.js";
import { DATA } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { filesOf, liveDocsOf, type SegmentInfo } from "../commit/segment-info.js";
import { liveDocuments } from "../reader/documents.js";
import { idPages } from "../reader/ids.js";
import { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { hasCode } from "../util/errors.js";
import type { Damage } from "./segment.js";

/** A segment that a repair dropped. */
export interface LostSegment {
  segment: string;
  /** Its live documents, which the index no longer has. */
  documents: number;
  /**
   * The ids of the lost documents, as far as they could be read, up to 100,000. If the segment's
   * deletions are damaged, ids that had been deleted are listed too.
   */
  ids: string[];
}

/** What a repair committed. */
export interface Repair {
  /** The commit without the damaged segments. */
  generation: number;
  /** A tag on the damaged commit, so that gc keeps its files until the tag is removed. */
  tag: string;
  lost: LostSegment[];
  /**
   * Files of older idempotency keys that were dropped. A commit repeated with one of those keys is
   * applied again.
   */
  lostKeyFiles: string[];
}

const MAX_LISTED_IDS = 100_000;

/**
 * Reads the ids of a damaged segment from its terms, and then from its stored documents. Damage
 * seldom hits both.
 */
async function readableIds(
  info: SegmentInfo,
  damaged: Set<string>,
  store: Store,
  io: Io,
): Promise<string[]> {
  const deletions =
    info.deletions && !damaged.has(info.deletions.file.name) ? info.deletions : undefined;
  const segment = Segment.of({ ...info, deletions, updates: undefined }, store);
  const ids = new Set<string>();
  const isFull = () => ids.size >= Math.min(MAX_LISTED_IDS, segment.numDocs);
  const fromTerms = async () => {
    const leaf = await segment.open(io);
    for await (const page of idPages(leaf, leaf.deleted, io)) {
      for (const { id } of page) if (!isFull()) ids.add(decodeText(id));
      if (isFull()) return;
    }
  };
  const fromDocuments = async () => {
    const reader = {
      location: store.location,
      fields: {},
      analyzers: new Map(),
      leaves: [segment],
    };
    for await (const { id } of liveDocuments(reader, io)) {
      ids.add(String(id));
      if (isFull()) return;
    }
  };
  for (const read of [fromTerms, fromDocuments]) {
    if (isFull()) break;
    await read().catch((error) => {
      if (io.signal?.aborted || hasCode(error, "unavailable", "denied")) throw error;
    });
  }
  return [...ids];
}

function freeTag({ tags, commit }: Manifest): string {
  const wanted = `damaged-${commit.generation}`;
  let tag = wanted;
  for (let n = 2; Object.hasOwn(tags, tag); n++) tag = `${wanted}.${n}`;
  return tag;
}

/**
 * Commits the newest contents without the segments that have a damaged file. A segment goes as a
 * whole: without its deletions or updates it would bring back documents that were deleted, and
 * values that were replaced.
 */
export async function repair(
  manifestLog: ManifestLog,
  damage: readonly Damage[],
  io: Io,
): Promise<Repair | undefined> {
  const damaged = new Set(damage.map(({ file }) => file).filter((name) => name.startsWith(DATA)));
  if (damaged.size === 0) return undefined;
  const isDamaged = (info: SegmentInfo) => filesOf(info).some(({ name }) => damaged.has(name));
  // Reading the ids takes long, and a lost race should not have to repeat it.
  const described = new Map<string, LostSegment>();
  const describe = async (info: SegmentInfo) => {
    const state = JSON.stringify(info);
    const ids =
      described.get(state)?.ids ?? (await readableIds(info, damaged, manifestLog.store, io));
    described.set(state, { segment: info.file.name, documents: liveDocsOf(info), ids });
    return described.get(state) as LostSegment;
  };
  let tag = "";
  let lost: LostSegment[] = [];
  let lostKeyFiles: string[] = [];
  const { generation, applied } = await commitGuarded(
    new Committer(manifestLog),
    {},
    io,
    async (base) => {
      lost = await Promise.all(base.segments.filter(isDamaged).map(describe));
      const keyFiles = base.keyFiles?.filter(({ file }) => !damaged.has(file.name));
      lostKeyFiles = (base.keyFiles ?? [])
        .map(({ file }) => file.name)
        .filter((name) => damaged.has(name));
      if (lost.length + lostKeyFiles.length === 0) return undefined;
      tag = freeTag(base);
      const tags = {
        ...base.tags,
        [tag]: { generation: base.commit.generation, sequence: base.sequence },
      };
      return {
        kind: "repair",
        segments: base.segments.filter((info) => !isDamaged(info)),
        keyFiles,
        tags,
      };
    },
  );
  return applied ? { generation, tag, lost, lostKeyFiles } : undefined;
}
