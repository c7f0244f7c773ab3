import { Index } from "../api/index.js";
import type { AnyReader } from "../api/index-reader.js";
import { BitSet } from "../codec/bit-set.js";
import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import { Committer } from "../commit/committer.js";
import { COMMIT_RULES, type CommitOptions, commitGuarded } from "../commit/guarded.js";
import { markOf, parseFileName } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import { liveDocsOf } from "../commit/segment-info.js";
import { leafDocuments } from "../reader/documents.js";
import { opened, segmentsUnder } from "../reader/leaf-view.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import { type PreparedDocument, prepareDocument } from "../schema/prepare.js";
import { joinFields, type Schema } from "../schema/schema.js";
import { guardUnstored, unstoredFields } from "../schema/unstored.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Leaf } from "../segment/leaf.js";
import type { Segment } from "../segment/segment.js";
import { Io } from "../store/io.js";
import { ConflictError, InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rules } from "../util/options.js";
import { SegmentBuffer } from "../writer/buffer/segment-buffer.js";
import type { WriterContext } from "../writer/context.js";
import { appendLeaves } from "../writer/merge/job.js";
import { writeMerged } from "../writer/merge/merge.js";
import { SETTINGS_RULES } from "../writer/settings.js";
import { Staging } from "../writer/staging.js";
import { checkReader } from "./composed-reader.js";

/** How a side index is built and committed. */
export interface SideIndexOptions extends CommitOptions {
  /** Lets the side index hold documents already. They are dropped, as a rebuild needs. */
  replace?: boolean;
  /** A leaf whose side fields take more memory than this is built in parts. The default is 64. */
  ramBudgetMb?: number;
}

/** The side fields of one document, or `undefined` if it has none. */
export type DeriveFields = (document: Document) => DerivedFields | Promise<DerivedFields>;
type DerivedFields = Record<string, unknown> | undefined;

const SIDE_RULES: Rules<SideIndexOptions> = {
  ...COMMIT_RULES,
  replace: is.boolean,
  ramBudgetMb: SETTINGS_RULES.ramBudgetMb,
};

/**
 * A leaf's side documents under their numbers. One that is not live keeps its place, with nothing
 * in it.
 */
async function* sideDocuments(
  leaf: Leaf,
  source: Reader,
  side: QueryScope,
  derive: DeriveFields,
  io: Io,
): AsyncGenerator<PreparedDocument> {
  const fields = Object.entries(side.fields);
  const unstored = unstoredFields(source.fields);
  const gap = { id: "", record: '{"id":""}', values: fields.map(() => []) };
  for await (const [doc, document] of leafDocuments(leaf, source.fields, io)) {
    io.signal?.throwIfAborted();
    if (leaf.deleted?.has(doc)) {
      yield gap;
      continue;
    }
    const { id } = document;
    guardUnstored(document, source.fields, unstored);
    const derived = (await derive(document)) ?? {};
    if (!isRecord(derived)) {
      throw new InvalidInputError(
        `buildSideIndex: the fields of ${quote(id)} are ${quote(derived)}, not an object`,
      );
    }
    yield prepareDocument({ ...derived, id }, fields, () => id);
  }
}

/** One segment of all the documents, in their order, however many buffers they fill. */
async function writeSegment(
  documents: AsyncIterable<PreparedDocument>,
  { fields, analyzers }: QueryScope,
  context: WriterContext,
  io: Io,
): Promise<Segment> {
  const parts: Segment[] = [];
  let buffer = new SegmentBuffer(fields, analyzers);
  const flush = async () => {
    parts.push(
      await context.staging.writeSegment(buffer.maxDoc, 0, io, (out) =>
        buffer.write(out, context.termsPerPage),
      ),
    );
    buffer = new SegmentBuffer(fields, analyzers);
  };
  for await (const document of documents) {
    if (buffer.maxDoc > 0 && buffer.byteLength + buffer.flushBytes >= context.workBytes)
      await flush();
    buffer.add(document);
  }
  await flush();
  if (parts.length === 1) return parts[0];
  const leaves = await openLeaves({ leaves: parts }, io);
  return writeMerged(leaves, appendLeaves(leaves), { fields, holdBytes: 0 }, context, io);
}

function refuseOwnSource(source: Reader, { index }: Manifest, location: string): void {
  if (
    segmentsUnder(source.leaves).some(
      ({ file }) => parseFileName(file.ref.name)?.mark === markOf(index),
    )
  ) {
    throw new InvalidInputError(
      `${location}: an index cannot be its own side index. Open one at another location`,
    );
  }
}

/**
 * Fills `side` with the fields that `derive` gives for each live document of `reader`, in the same
 * leaves and under the same numbers, so that a ParallelReader can join the two. It is one commit,
 * and `reader` is only read.
 */
export async function buildSideIndex<S extends Schema>(
  reader: AnyReader,
  side: Index<S>,
  derive: DeriveFields,
  options: SideIndexOptions = {},
): Promise<{ generation: number; applied: boolean }> {
  checkOptions("buildSideIndex", options, SIDE_RULES);
  checkReader("buildSideIndex", reader);
  if (!(side instanceof Index) || typeof derive !== "function") {
    throw new InvalidInputError(
      "buildSideIndex takes a reader, an open index, and a function that gives the fields",
    );
  }
  const { manifestLog, location } = side.readers;
  const { replace = false, ramBudgetMb = 64 } = options;
  const io = side.begin(options);
  const committer = new Committer(manifestLog);
  const staging = new Staging(committer);
  const context = {
    staging,
    termsPerPage: DEFAULT_TERM_BLOCK_SIZE,
    workBytes: ramBudgetMb * 2 ** 20,
  };
  const source = reader.reader;
  const build = async ({ fields }: Manifest) => {
    const scope = await side.readers.scopeOf(fields);
    const segments: Segment[] = [];
    for (const leaf of source.leaves.map(opened)) {
      const segment = await writeSegment(
        sideDocuments(leaf, source, scope, derive, io),
        scope,
        context,
        io,
      );
      segments.push(await segment.without(leaf.deleted ?? new BitSet(0), io));
    }
    return { fields, segments };
  };
  const reference = reader.retain();
  // The guards of the commit come before the work, and a lost race does not repeat it.
  let building: ReturnType<typeof build> | undefined;
  try {
    const { manifest, generation, applied } = await commitGuarded(
      committer,
      options,
      io,
      async (base) => {
        refuseOwnSource(source, base, location);
        if (base.segments.some(liveDocsOf) && !replace) {
          throw new ConflictError(
            `${location}: the side index holds documents. Give "replace" to drop them`,
          );
        }
        building ??= build(base);
        const built = await building;
        const fields = joinFields(base.fields, built.fields, location);
        const segments = await staging.publish(built.segments, base, io);
        return { kind: "replace", fields, segments: segments.map((segment) => segment.info) };
      },
    );
    staging.committed(manifest);
    return { generation, applied };
  } finally {
    if (!committer.isInDoubt) await staging.deleteUnused([], new Io());
    await reference.release();
  }
}
