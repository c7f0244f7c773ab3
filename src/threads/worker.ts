// The file that worker threads load. `ThreadPool.run` calls its exports by name.

import type { FileRef } from "../store/frames.js";
import type { Built } from "./built-segment.js";
import { runMergeSpec } from "./merge-spec.js";
import type { Port } from "./pool.js";
import { SegmentBuilder } from "./segment-builder.js";
import { asTask } from "./task.js";
import { ThreadStaging } from "./thread-staging.js";
import type { Merged, MergeTask } from "./threaded-merge.js";
import type { BuildTask, SentDocument } from "./threaded-puts.js";

// The first time that a thread gives memory away, V8 throws out all code that it has compiled for
// typed arrays. Here that costs nothing.
const given = new ArrayBuffer(1);
structuredClone(given, { transfer: [given] });

/** Shows that the thread has started, and has loaded this file. */
export const ready = asTask(async () => {});

export const buildSegments = asTask(
  async ({ settings, documents }: BuildTask): Promise<Built> => {
    const builder = await SegmentBuilder.open(settings);
    await new Promise<void>((resolve, reject) => {
      let adding = Promise.resolve();
      documents.on("message", (data: SentDocument[] | null) => {
        adding = adding.then(async () => {
          if (!data) return resolve();
          for (const document of data) {
            const added = builder.take(document);
            if (typeof added !== "string") await added;
          }
        });
        adding.catch(reject);
      });
    }).finally(() => documents.close());
    return builder.finish();
  },
  (built) => built,
);

/** Sends a `MergeRequest`, and resolves with its answer. A request that fails ends the thread. */
function requester(port: Port): (request: object) => Promise<Uint8Array> {
  const waiting = new Map<number, (bytes: Uint8Array) => void>();
  let count = 0;
  port.on("message", (data: { number: number; bytes: Uint8Array }) => {
    waiting.get(data.number)?.(data.bytes);
    waiting.delete(data.number);
  });
  return (request) =>
    new Promise((resolve) => {
      waiting.set(++count, resolve);
      port.postMessage({ ...request, number: count });
    });
}

export const mergeSegments = asTask(async (task: MergeTask): Promise<Merged> => {
  const { location, sources, port } = task;
  const request = requester(port);
  const refs = sources.flatMap(({ info }) => [info, ...Object.values(info.updates ?? {})]);
  const byName = new Map(refs.map(({ file }) => [file.name, file]));
  const staging = new ThreadStaging(location, {
    read(name, options) {
      const { id, length } = byName.get(name) as FileRef;
      return request({ read: id, offset: options?.offset ?? 0, length: options?.length ?? length });
    },
    async upload(_name, chunks) {
      for await (const write of chunks) await request({ write });
    },
  });
  const { segment, map } = await runMergeSpec(task, staging).finally(() => port.close());
  return { shape: segment.shape, map };
});
