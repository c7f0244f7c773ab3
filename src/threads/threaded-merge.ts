// Runs a merge on a worker thread. The writer's thread does the I/O for it: it answers the merge's
// reads, and streams the merged segment to the store.

import pLimit from "p-limit";
import { Segment, type SegmentShape } from "../segment/segment.js";
import type { FileOutput } from "../store/file-output.js";
import { FRAME_BYTES, FRAME_CONTENT, unframe } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { inTurn } from "../util/in-turn.js";
import type { WriterContext } from "../writer/context.js";
import type { MergeResult } from "../writer/merge/carry-over.js";
import type { DocMap } from "../writer/merge/job.js";
import type { Layout } from "../writer/merge/merge.js";
import { describeMerge, type MergeSpec } from "./merge-spec.js";
import { type Port, ThreadPool } from "./pool.js";

/** A server may have many writers. Together they run no more merges on threads than this. */
const MAX_MERGES = 4;
const merges = pLimit(MAX_MERGES);

/** The input of the task `mergeSegments`. */
export interface MergeTask extends MergeSpec {
  /** Takes `MergeRequest`s, and answers each with `{ number, bytes }`. */
  readonly port: Port;
}

export type MergeRequest = { readonly number: number } & (
  | { readonly read: string; readonly offset: number; readonly length: number }
  | { readonly write: Uint8Array }
);

export interface Merged {
  readonly shape: SegmentShape;
  readonly map: DocMap;
}

/** The thread has framed the file under an id of its own, and `out` frames it anew. */
function writeFrames(out: FileOutput, frames: Uint8Array): Promise<void> {
  const checksums = (FRAME_BYTES - FRAME_CONTENT) * Math.ceil(frames.length / FRAME_BYTES);
  out.write(unframe(frames, 0, 0, frames.length - checksums));
  return out.drain();
}

async function runMerge(
  pool: ThreadPool,
  sources: readonly Segment[],
  spec: MergeSpec,
  out: FileOutput,
  io: Io,
): Promise<Merged> {
  // By id, since a file that is uploaded again gets a new name.
  const files = new Map(
    sources.flatMap((source) => source.files).map((file) => [file.ref.id, file]),
  );
  const answer = async (request: MergeRequest) => {
    if ("write" in request) return writeFrames(out, request.write);
    const { offset, length } = request;
    const file = files.get(request.read);
    return file?.held?.slice(offset, offset + length) ?? file?.fetch(offset, length, io);
  };
  const { port1, port2: port } = new MessageChannel();
  const failure = new AbortController();
  port1.on("message", (data: MergeRequest) =>
    answer(data).then(
      (bytes) => port1.postMessage({ number: data.number, bytes }),
      (error) => failure.abort(error),
    ),
  );
  const signal = AbortSignal.any(io.signal ? [io.signal, failure.signal] : [failure.signal]);
  const task: MergeTask = { ...spec, port };
  return pool
    .run<Merged>("mergeSegments", task, { transfer: [port], signal })
    .finally(() => port1.close());
}

/** A merge takes about half as long as indexing its documents did, so half the threads keep up. */
export function mergesOnThreads(threads: number): WriterContext["elsewhere"] {
  const atOnce = Math.min(MAX_MERGES, Math.floor(threads / 2));
  return atOnce > 0 ? { merge: mergeOnThread, atOnce } : undefined;
}

/** `undefined` where threads cannot be started. */
async function mergeOnThread(
  sources: readonly Segment[],
  layout: Layout,
  context: WriterContext,
  io: Io,
): Promise<MergeResult | undefined> {
  const pool = await ThreadPool.open();
  if (!pool) return undefined;
  const spec = await describeMerge(sources, layout, context, io);
  let merged: Merged | undefined;
  const file = await context.staging.writeFile("seg", 0, io, async (out) => {
    merged = await inTurn(merges, io.signal, () => runMerge(pool, sources, spec, out, io));
  });
  const { shape, map } = merged as Merged;
  return { segment: new Segment(file, shape), map };
}
