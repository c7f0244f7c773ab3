/**
 * The sizes at which writers and readers change their methods. No stored byte depends on a reader
 * knowing them: a file says how it was laid out. Tests lower them, so that a few hundred documents
 * take the paths of an archive.
 */
export const thresholds = {
  /** A segment with this many documents gets the large layout, which can be read in part. */
  largeSegmentDocs: 2 ** 17,
  /** A long postings list is cut into runs of this many blocks, each about a frame of the file. */
  runBlocks: 32,
  /** The size of one group of a two-level term index. */
  indexGroupBytes: 3 * 1024,
  /** How many blocks of stored documents one page of their map describes. */
  mapPageBlocks: 256,
  /** A commit's warm areas are read with its hot areas if together they are no larger than this. */
  warmBytes: 1024 * 1024,
  /** A segment's warm area of up to this size is always read with its hot area. */
  smallWarmBytes: 8 * 1024,
  /** What one more round costs: a store that answers in 40 ms sends this much in that time. */
  roundBytes: 3_000_000,
  /** What one more request costs. A smaller gap between two wanted ranges is read too. */
  requestBytes: 48 * 1024,
};
