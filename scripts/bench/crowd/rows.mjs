import { percentile } from "../measure.mjs";

export function rowOf(engine, writers, { times, errors, seconds }, requests) {
  if (times.length === 0) throw new Error(`all writes of ${engine} failed: ${errors[0]}`);
  if (errors.length > 0) console.error(`${engine} with ${writers} writers: ${errors[0]}`);
  return {
    Engine: engine,
    Writers: writers,
    "Writes a second": times.length / seconds,
    "p50 s": percentile(times, 0.5) / 1000,
    "p99 s": percentile(times, 0.99) / 1000,
    Failed: errors.length,
    "Requests for each": requests / times.length,
  };
}

/** The segments that are left. Throws unless the index holds exactly the acknowledged writes. */
export async function segmentsLeft(index, { times }) {
  const { documents, segments } = await index.info();
  if (documents !== times.length)
    throw new Error(`${times.length} writes were acknowledged, and the index has ${documents}`);
  if (!(await index.check()).ok) throw new Error("the index is damaged");
  return segments.length;
}
