// How each type of field is buffered and merged.

import type { Analyzer } from "../analysis/analyzer.js";
import type { VectorShape } from "../codec/vectors/workspace.js";
import { type Field, spelledTextOf } from "../schema/schema.js";
import { columnsOf, termsOf } from "../segment/sections.js";
import type { FieldBuffer } from "./buffer/field-buffer.js";
import { JsonBuffer } from "./buffer/json-buffer.js";
import { TextBuffer } from "./buffer/text-buffer.js";
import { KeywordTextBuffer, SpelledValueBuffer, ValueBuffer } from "./buffer/value-buffer.js";
import { mergeColumn } from "./merge/columns.js";
import type { MergeJob } from "./merge/job.js";
import { mergeTerms } from "./merge/terms.js";
import { VectorBuffer } from "./vectors/buffer.js";
import { mergeVectors } from "./vectors/merge.js";

export function newFieldBuffer(
  name: string,
  field: Field,
  analyzer: Analyzer | undefined,
): FieldBuffer {
  if (field.type === "vector") return new VectorBuffer(name, field as VectorShape);
  if (field.type === "json") return new JsonBuffer(name, field, analyzer as Analyzer);
  const spelled = spelledTextOf(field);
  if (spelled) {
    const words = new TextBuffer(name, spelled, analyzer as Analyzer);
    return new SpelledValueBuffer(words, new ValueBuffer(name, field));
  }
  if (field.type !== "text") return new ValueBuffer(name, field);
  const words = new TextBuffer(name, field, analyzer as Analyzer);
  return field.keyword ? new KeywordTextBuffer(name, words) : words;
}

export async function mergeField(job: MergeJob, name: string, field: Field): Promise<void> {
  if (field.type === "vector") await mergeVectors(job, name, field as VectorShape);
  for (const terms of termsOf(name, field)) await mergeTerms(job, terms.name);
  for (const column of columnsOf(name, field)) await mergeColumn(job, column.name, column.kind);
}
