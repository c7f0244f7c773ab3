// A merge reads its sources as they were when it began. What has happened to them since is carried
// over to its result.

import { DeletedDocs } from "../../codec/deletions.js";
import { scanValues } from "../../segment/column-values.js";
import type { Segment } from "../../segment/segment.js";
import { SegmentLeaf } from "../../segment/segment-leaf.js";
import { givenColumn } from "../../segment/updated-values.js";
import type { Io } from "../../store/io.js";
import type { WriterContext } from "../context.js";
import { mergeColumn } from "./columns.js";
import { type DocMap, DROPPED } from "./job.js";
import { mergeTerms } from "./terms.js";

export interface MergeResult {
  readonly segment: Segment;
  readonly map: DocMap;
}

/**
 * Gives `merged` the deletions of `current`. The merge is of no use if a document that it dropped
 * has been undeleted since.
 */
export async function carryDeletions(
  current: readonly Segment[],
  merged: Segment,
  { newDocs }: DocMap,
  io: Io,
): Promise<Segment | undefined> {
  const deleted = DeletedDocs.none(merged.maxDoc);
  for (const [i, now] of (
    await Promise.all(current.map((segment) => segment.deletedDocs(io)))
  ).entries()) {
    const docs = newDocs[i];
    for (let doc = 0; doc < docs.length; doc++) {
      if (!now?.all.has(doc)) {
        if (docs[doc] === DROPPED) return undefined;
      } else if (docs[doc] !== DROPPED) {
        deleted.all.add(docs[doc]);
        if (now.replaced.has(doc)) deleted.replaced.add(docs[doc]);
      }
    }
  }
  return merged.withDeletions(deleted);
}

/**
 * Whether a restore or a rollback has taken back an update. The merge has already written that
 * update into the document, and cannot follow.
 */
async function losesUpdates(then: Segment, now: Segment, field: string, io: Io): Promise<boolean> {
  const [was, is] = [then, now].map((segment) => segment.updates.get(field)?.file.ref.id);
  if (was === undefined || was === is) return false;
  if (is === undefined) return true;
  const files = await Promise.all([then.openUpdate(field, io), now.openUpdate(field, io)]);
  const [before, after] = files.map((file) => scanValues(file, givenColumn(field), io));
  for await (const block of before) {
    const later = (await after.next()).value ?? [];
    if (block.some((code, i) => code.length > later[i].length)) return true;
  }
  return false;
}

/** Merges the present state of one field into an update file for `merged`. */
async function carryField(
  field: string,
  current: readonly Segment[],
  { segment, map }: MergeResult,
  { staging, termsPerPage, workBytes }: WriterContext,
  io: Io,
): Promise<Segment> {
  const files = current.map((now) =>
    now.updates.has(field) ? now.openUpdate(field, io) : now.openFile(io),
  );
  const leaves = (await Promise.all(files)).map((file) => new SegmentLeaf(file, undefined));
  const kind = leaves.flatMap((leaf) => leaf.column(field)?.kind ?? [])[0];
  const update = await staging.writeUpdate(map.maxDoc, io, async (out) => {
    const job = { ...map, leaves, out, termsPerPage, workBytes, io };
    await mergeColumn(job, givenColumn(field), "text");
    if (kind) await mergeColumn(job, field, kind);
    await mergeTerms(job, field);
  });
  return segment.withUpdate(field, update);
}

/**
 * Brings the result of merging `sources` up to their `current` state. Returns `undefined` if that
 * is not possible.
 */
export async function carryOver(
  sources: readonly Segment[],
  current: readonly Segment[],
  { segment: merged, map }: MergeResult,
  context: WriterContext,
  io: Io,
): Promise<Segment | undefined> {
  let segment = await carryDeletions(current, merged, map, io);
  if (!segment) return undefined;
  const fields = new Set([...sources, ...current].flatMap(({ updates }) => [...updates.keys()]));
  const filesOf = (segments: readonly Segment[], field: string) =>
    segments.map(({ updates }) => updates.get(field)?.file.ref.id).join();
  for (const field of fields) {
    if (filesOf(sources, field) === filesOf(current, field)) continue;
    for (const [i, source] of sources.entries())
      if (await losesUpdates(source, current[i], field, io)) return undefined;
    segment = await carryField(field, current, { segment, map }, context, io);
  }
  return segment;
}
