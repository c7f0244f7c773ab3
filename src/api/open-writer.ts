import type { Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import { collect, isCollectionDue } from "../gc/collect.js";
import { extendFields } from "../schema/schema.js";
import { Io } from "../store/io.js";
import type { IndexWriter } from "../writer/index-writer.js";
import type { WriterSettings } from "../writer/settings.js";
import type { IndexCore } from "./core.js";
import { loadWriteSide } from "./load-write-side.js";

const DEFAULT_RAM_BUDGET_MB = 128;

const collecting = new WeakSet<IndexCore>();

/** Keeps an unattended index small. If the collection fails, a later commit starts another. */
function collectIfDue(core: IndexCore, head: Manifest): void {
  const { manifestLog, settings } = core;
  if (
    !settings.autoGc ||
    collecting.has(core) ||
    !isCollectionDue(head, manifestLog.store.runtime.now())
  )
    return;
  collecting.add(core);
  core.inBackground(collect(manifestLog, {}, new Io()).finally(() => collecting.delete(core)));
}

export async function openWriter(
  core: IndexCore,
  options: WriterSettings & { replace?: boolean },
  lease?: Lease,
): Promise<IndexWriter> {
  const stored = core.manifestLog.latest;
  const { fields: given, sort, writer: defaults } = core.settings;
  const chosen = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: typeof options = { ...defaults, ...Object.fromEntries(chosen) };
  const afresh = options.replace ? given : undefined;
  const { IndexWriter } = await loadWriteSide();
  return new IndexWriter(core.manifestLog, {
    ...settings,
    ramBudgetMb: settings.ramBudgetMb ?? DEFAULT_RAM_BUDGET_MB,
    scope: await core.scopeOf(
      afresh ?? extendFields(stored.fields, given ?? stored.fields, core.location),
    ),
    sort: afresh ? sort : stored.sort,
    lease,
    scopeOf: (fields) => core.scopeOf(fields),
    onCommit: (manifest) => collectIfDue(core, manifest),
  });
}

/** Lets a writer that has no changes left finish its merges in the background. Closing the index waits for that. */
export function retire(core: IndexCore, writer: IndexWriter): void {
  core.inBackground(writer.finish(new Io()).catch(() => writer.rollback(new Io(), "stop")));
}

/** For a call that would hold up the index's other writes for too long. If it fails, it leaves nothing behind. */
export function withOwnWriter<T>(
  core: IndexCore,
  work: (writer: IndexWriter) => Promise<T>,
): Promise<T> {
  const run = async () => {
    const writer = await openWriter(core, {});
    const result = await work(writer).catch(async (error) => {
      await writer.rollback(new Io(), "stop");
      throw error;
    });
    retire(core, writer);
    return result;
  };
  const running = run();
  core.inBackground(running);
  return running;
}
