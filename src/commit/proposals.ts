// A store takes only a few manifests a second, so writers in a crowd share them. Each leaves its
// change in a *proposal*, and one of them, the leader, applies all that are waiting in one commit.
// The manifest records what became of each, and later manifests carry that record on for a while.
//
// This file has the rules. They make a proposal's fate a function of its name and one trusted
// manifest, and once that fate is settled no later manifest changes it. A leader applies only what
// is pending on its base, and its manifest is created on that base or not at all. So a proposal is
// applied at most once, and never after its writer has seen it fail.

import { type Runtime, randomHex } from "../util/runtime.js";
import { proposalPrefix } from "./layout.js";
import { idOf, type Manifest, type ProposalBatch, type ProposalRecord } from "./manifest.js";

/** A proposal can be applied by this many manifests after the one that its writer knew. */
export const PROPOSAL_WINDOW = 8;
/** A batch stays in the record for this many manifests, as long as `recent` keeps an id. */
const RECORD_MANIFESTS = 63;
/** Beyond the window, batches are dropped early to keep the record to this many proposals. */
const RECORD_PROPOSALS = 512;
/** A shared commit this recent suggests that a writer would lose if it tried to commit alone. */
const CROWD_MS = 5000;
const CROWD_MANIFESTS = 3;

/** What a proposal's name says. */
export interface ProposalRef {
  readonly name: string;
  readonly id: string;
  /** When it was made, by its writer's clock. Proposals are applied in this order. */
  readonly time: number;
  /** The manifest that its writer knew: its sequence, its generation, and the start of its id. */
  readonly after: number;
  readonly generation: number;
  readonly parent: string;
}

/**
 * - `pending`: a manifest on this one may apply it.
 * - `declined`: it could not be applied, or its writer withdrew it.
 * - `lapsed`: it was not applied, and no longer can be.
 * - `forgotten`: it is not pending, but this manifest's record does not reach back far enough.
 */
export type ProposalFate =
  | { readonly is: "pending" | "declined" | "lapsed" | "forgotten" }
  | { readonly is: "applied"; readonly generation: number; readonly counts: readonly number[] };

export function newProposalRef(base: Manifest, runtime: Runtime): ProposalRef {
  const time = Math.max(0, Math.floor(runtime.now()));
  const parts = [
    base.sequence,
    base.commit.generation,
    idOf(base).slice(0, 8),
    time,
    randomHex(runtime, 14),
  ];
  return parseProposalName(proposalPrefix(base.index) + parts.join("-")) as ProposalRef;
}

export function parseProposalName(name: string): ProposalRef | undefined {
  const parts = /^proposals\/[0-9a-f]{12}-(\d+)-(\d+)-(\w+)-(\d+)-([0-9a-f]{14})$/.exec(name);
  if (!parts) return undefined;
  const [, after, generation, parent, time, id] = parts;
  return {
    name,
    id,
    time: Number(time),
    after: Number(after),
    generation: Number(generation),
    parent,
  };
}

/** What has become of a proposal, as of the trusted manifest `head`. */
export function fateOf(proposal: ProposalRef, head: Manifest): ProposalFate {
  const { after, id } = proposal;
  const { batches = [], forgotten = 0 } = head.proposals ?? {};
  const since = batches.filter(({ sequence }) => sequence > after);
  for (const { generation, applied, declined } of since) {
    const [, ...counts] = applied.find((entry) => entry[0] === id) ?? [];
    if (counts.length > 0) return { is: "applied", generation, counts: counts as number[] };
    if (declined?.includes(id)) return { is: "declined" };
  }
  if (after < Math.max(forgotten, head.sequence - RECORD_MANIFESTS)) return { is: "forgotten" };

  // After a backup has been restored, the log may not have the manifest that the writer knew.
  const parent = head.recent[head.recent.length - 1 - (head.sequence - after)];
  const isInWindow = parent?.startsWith(proposal.parent) && head.sequence < after + PROPOSAL_WINDOW;
  // Its writer may have given up, and made a newer change since. This one must not undo that, so it
  // lapses as soon as a later proposal is applied, or anybody commits alone.
  const shared = since.filter(({ applied }) => applied.length > 0);
  const isOvertaken =
    head.commit.generation !== proposal.generation + shared.length ||
    shared.some(({ through }) => through > proposal.time);
  return { is: isInWindow && !isOvertaken ? "pending" : "lapsed" };
}

/** The `proposals` member of the manifest after `base`, if that settles these proposals. */
export function withBatch(
  base: Manifest,
  applied: readonly { readonly proposal: ProposalRef; readonly counts: readonly number[] }[],
  declined: readonly ProposalRef[],
): ProposalRecord {
  const batch: ProposalBatch = {
    sequence: base.sequence + 1,
    generation: base.commit.generation + Math.min(1, applied.length),
    through: Math.max(0, ...applied.map(({ proposal }) => proposal.time)),
    applied: applied.map(({ proposal, counts }) => [proposal.id, ...counts]),
    ...(declined.length > 0 && { declined: declined.map(({ id }) => id) }),
  };
  return { ...base.proposals, batches: [...(base.proposals?.batches ?? []), batch] };
}

/** The record as the manifest at `sequence` carries it on. */
export function trimRecord(
  record: ProposalRecord | undefined,
  sequence: number,
): ProposalRecord | undefined {
  const batches =
    record?.batches.filter((batch) => batch.sequence > sequence - RECORD_MANIFESTS) ?? [];
  const sizeOf = ({ applied, declined = [] }: ProposalBatch) => applied.length + declined.length;
  let forgotten = record?.forgotten ?? 0;
  let size = batches.reduce((sum, batch) => sum + sizeOf(batch), 0);
  while (size > RECORD_PROPOSALS && batches[0].sequence <= sequence - PROPOSAL_WINDOW) {
    const [dropped] = batches.splice(0, 1);
    size -= sizeOf(dropped);
    forgotten = dropped.sequence;
  }
  if (forgotten > Math.max(0, sequence - RECORD_MANIFESTS)) return { forgotten, batches };
  return batches.length > 0 ? { batches } : undefined;
}

/** Whether several writers have shared a commit just before `head`, or in it. */
export function isCrowded(head: Manifest, now: number): boolean {
  const isShared = ({ sequence, applied }: ProposalBatch) =>
    applied.length > 1 && sequence > head.sequence - CROWD_MANIFESTS;
  const isRecent = Math.abs(now - Date.parse(head.written)) < CROWD_MS;
  return isRecent && head.proposals?.batches.some(isShared) === true;
}

/** The waiting proposals in a listing, in the order in which to apply them, and the spent ones. */
export function sortProposals(names: readonly string[], base: Manifest) {
  const known = [...new Set(names)]
    .flatMap((name) => parseProposalName(name) ?? [])
    .filter(({ after }) => after <= base.sequence)
    .sort((a, b) => a.time - b.time || (a.id < b.id ? -1 : 1));
  const isWaiting = (proposal: ProposalRef) => fateOf(proposal, base).is === "pending";
  return {
    waiting: known.filter(isWaiting),
    spent: known.filter((proposal) => !isWaiting(proposal)),
  };
}
