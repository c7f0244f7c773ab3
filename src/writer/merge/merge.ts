import { type Fields, ID_FIELD } from "../../schema/schema.js";
import { mergeField } from "../field-formats.js";
import { mergeDocuments } from "./documents.js";
import type { MergeJob } from "./job.js";
import { mergeTerms } from "./terms.js";

/** Streams the documents of some leaves into one segment, section by section. */
export async function mergeSections(job: MergeJob, fields: Fields): Promise<void> {
  await mergeDocuments(job);
  await mergeTerms(job, ID_FIELD);
  for (const [name, field] of Object.entries(fields)) await mergeField(job, name, field);
}
