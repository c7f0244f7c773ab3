import { type ColumnKind, type ColumnValue, ColumnWriter } from "../../codec/columns.js";
import { scanValues } from "../../segment/column-values.js";
import type { MergeJob } from "./job.js";
import { inNewOrder } from "./reorder.js";

const byteLength = (values: readonly ColumnValue[]) =>
  values.reduce<number>(
    (sum, value) => sum + (typeof value === "string" ? 24 + value.length : 8),
    200,
  );

export async function mergeColumn(job: MergeJob, name: string, kind: ColumnKind): Promise<void> {
  const { leaves, out, io } = job;
  if (!leaves.some((leaf) => leaf.column(name))) return;
  const writer = new ColumnWriter(kind);
  const offset = out.file.position;
  for await (const batch of inNewOrder(job, {
    scan: (leaf) => scanValues(leaf, name, io),
    byteLength,
  })) {
    for (const values of batch) writer.add(values);
    await out.write(writer.chunks.splice(0));
  }
  await out.addColumn(name, writer, offset);
}
