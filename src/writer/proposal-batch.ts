// The leader's work: makes one commit of the proposals that are waiting.

import type { Change } from "../commit/change.js";
import { proposalPrefix } from "../commit/layout.js";
import { type ProposalRef, sortProposals, withBatch } from "../commit/proposals.js";
import { openLeaves } from "../reader/reader.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import { hasCode } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import {
  buildCommit,
  type CommitCounts,
  type CommitParts,
  type MergeMode,
} from "./commit-builder.js";
import { CallCounts, noChanges } from "./commit-result.js";
import type { WriterContext } from "./context.js";
import { FlushedChanges } from "./flushed-changes.js";
import { type Layout, writeMerged } from "./merge/merge.js";
import { orderLeaves } from "./merge/sort.js";
import { decodeProposal, layoutHash } from "./proposal-codec.js";
import { HOLD_BYTES } from "./staging.js";

const MAX_BATCH = 128;

/** What a leader needs of its `IndexWriter`. */
export interface Leader {
  readonly readers: ReaderManager;
  readonly context: WriterContext;
  /** The leader's own proposal, which a stale listing must not hide. */
  readonly own: { readonly ref: ProposalRef; readonly bytes: Uint8Array };
}

/**
 * The counts of a proposal as the record holds them: the total, then each call's with its number.
 */
function packCounts({ total, byCall }: CommitCounts): number[] {
  const calls = byCall
    .entries()
    .filter(
      ([call, { deleted, updated, undeleted }]) => call > 0 && deleted + updated + undeleted > 0,
    )
    .flatMap(([call, { deleted, updated, undeleted }]) => [call, deleted, updated, undeleted]);
  const packed = [total.added, total.deleted, total.updated, total.undeleted, ...calls];
  return packed.slice(0, Math.max(1, packed.findLastIndex((count) => count !== 0) + 1));
}

export function unpackCounts(packed: readonly number[]): CommitCounts {
  const [added = 0, deleted = 0, updated = 0, undeleted = 0] = packed;
  const byCall = new CallCounts();
  for (let at = 4; at < packed.length; at += 4) {
    const [call, deleted = 0, updated = 0, undeleted = 0] = packed.slice(at, at + 4);
    Object.assign(byCall.of(call), { deleted, updated, undeleted });
  }
  return { total: { added, deleted, updated, undeleted }, byCall };
}

/**
 * Applies the proposals that are waiting on `parts.base`, oldest first, as if each had committed
 * alone. One that cannot be applied is declined: its writer then commits alone, and so gets the
 * error itself. `spent` names the proposals that can be deleted once the change is committed.
 */
export async function buildBatch(
  leader: Leader,
  parts: CommitParts,
  merges: MergeMode,
  io: Io,
): Promise<{ change: Change; spent: string[] }> {
  const { base, committed } = parts;
  const { store } = leader.readers.manifestLog;
  const [listed] = await Promise.all([
    store.list(proposalPrefix(base.index), io),
    // This only saves a round. The proposal that needs a damaged segment is declined below.
    Promise.allSettled([openLeaves({ leaves: committed }, io)]),
  ]);
  const { waiting, spent } = sortProposals([...listed, leader.own.ref.name], base);
  const taken = waiting.slice(0, MAX_BATCH);
  const loaded = await allEnded(taken.map((proposal) => load(leader, parts, proposal, io)));

  let segments = committed;
  const applied: { proposal: ProposalRef; counts: number[] }[] = [];
  const declined: ProposalRef[] = [];
  for (const [i, proposal] of taken.entries()) {
    const changes = loaded[i];
    const result = changes && (await changes.applyTo(segments, io).catch(declineOrThrow(io)));
    if (!changes || !result) {
      declined.push(proposal);
      continue;
    }
    segments = [...result.segments, ...changes.segments];
    const added = changes.segments.reduce((sum, { numDocs }) => sum + numDocs, 0);
    applied.push({
      proposal,
      counts: packCounts({ total: { ...result.total, added }, byCall: result.byCall }),
    });
  }

  const proposals = withBatch(base, applied, declined);
  const names = [...spent, ...taken].map(({ name }) => name);
  if (applied.length === 0) return { change: { proposals }, spent: names };
  const old = new Set(committed.map(({ id }) => id));
  const layout = { fields: base.fields, sort: base.sort };
  const changes = {
    isEmpty: false,
    segments: await joined(
      segments.filter(({ id }) => !old.has(id)),
      layout,
      leader.context,
      io,
    ),
    applyTo: async () => ({
      segments: segments.filter(({ id }) => old.has(id)),
      total: noChanges(),
      byCall: new CallCounts(),
    }),
    dropReplaced: async () => {},
    forget: () => {},
  };
  const built = await buildCommit({ ...parts, changes, layout }, { merges, evenIfEmpty: true }, io);
  return { change: { ...built?.change, proposals }, spent: names };
}

/**
 * Reads a proposal, and applies it to the committed segments as if it were the only one. All are
 * loaded side by side, so they share their rounds. `FlushedChanges` remembers the result for each
 * segment, and so redoes only those that an earlier proposal turns out to change.
 */
async function load(
  { readers, context, own }: Leader,
  { base, committed }: CommitParts,
  { name }: ProposalRef,
  io: Io,
): Promise<FlushedChanges | undefined> {
  const { store } = readers.manifestLog;
  const bytes = name === own.ref.name ? own.bytes : await store.readIfPresent(name, io);
  const apply = async () => {
    const scope = await readers.scopeOf(base.fields);
    const flush = bytes && decodeProposal(bytes, { store, scope, layout: layoutHash(base) });
    if (!flush) return undefined;
    const changes = new FlushedChanges(context);
    await changes.add([flush], io);
    await changes.applyTo(committed, io);
    return changes;
  };
  return apply().catch(declineOrThrow(io));
}

/** A failure of the store or of the base says nothing about a proposal, and ends the attempt. */
function declineOrThrow(io: Io): (error: unknown) => undefined {
  return (error) => {
    if (io.signal?.aborted || hasCode(error, "unavailable", "denied", "expired")) throw error;
    return undefined;
  };
}

/** The live documents of the proposals' segments as one segment. */
async function joined(
  segments: readonly Segment[],
  layout: Layout,
  context: WriterContext,
  io: Io,
): Promise<readonly Segment[]> {
  const live = segments.filter(({ numDocs }) => numDocs > 0);
  if (live.length < 2) return segments.length < 2 ? segments : live;
  const leaves = await Promise.all(live.map((segment) => segment.open(io)));
  const map = await orderLeaves(leaves, layout.sort, io);
  return [await writeMerged(leaves, map, { ...layout, holdBytes: HOLD_BYTES }, context, io)];
}
