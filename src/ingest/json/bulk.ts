// Elasticsearch's bulk format: a line that names an action, and unless it deletes, a line of data.

import { ParsedDocument } from "../../schema/prepare.js";
import { quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import { withId } from "../ids.js";
import { type InputRecord, type Members, type SourceRecord, UnreadableError } from "../records.js";

const VERBS = ["index", "create", "update", "delete"];
const METADATA =
  /^(_\w+|routing|pipeline|version(_type)?|if_\w+|require_\w+|retry_on_conflict|dynamic_templates)$/;

interface Action {
  readonly line: number;
  readonly verb: string;
  readonly id: string | undefined;
}

function actionOf(value: unknown, line: number): Action | undefined {
  const [entry, more] = isRecord(value) ? Object.entries(value) : [];
  if (!entry || more) return undefined;
  const [verb, metadata] = entry;
  if (!VERBS.includes(verb) || !isRecord(metadata)) return undefined;
  if (!Object.keys(metadata).every((key) => METADATA.test(key))) return undefined;
  const id = metadata._id ?? undefined;
  return { line, verb, id: id === undefined ? undefined : String(id) };
}

/** Whether a file whose first record is this one is a bulk file. */
export function isBulkAction(record: SourceRecord): boolean {
  return "doc" in record && actionOf(record.doc.doc, record.line) !== undefined;
}

function update(id: string | undefined, body: Members, line: number): InputRecord {
  if (id === undefined) return { line, problem: 'the bulk action "update" has no "_id"' };
  if (!isRecord(body.doc) || body.script !== undefined) {
    return { line, problem: `the update of ${quote(id)} needs a "doc": scripts cannot be run` };
  }
  const upsert = body.doc_as_upsert ? body.doc : body.upsert;
  return { line, update: id, fields: body.doc, upsert: isRecord(upsert) ? upsert : undefined };
}

/** Pairs each action with its data, across batches. */
export class BulkReader {
  private action: Action | undefined;

  read(batch: readonly SourceRecord[]): InputRecord[] {
    return batch.flatMap((record) => this.take(record) ?? []);
  }

  end(): void {
    if (!this.action) return;
    throw new UnreadableError(
      `the file is cut short: no line follows the bulk action ${quote(this.action.verb)}`,
      this.action.line,
    );
  }

  private take(record: SourceRecord): InputRecord | undefined {
    const { action } = this;
    const { line } = record;
    this.action = undefined;
    if (!action) return this.begin(record);
    if ("problem" in record || !isRecord(record.doc.doc)) return record;
    const { doc } = record.doc;
    if (actionOf(doc, line)?.id !== undefined) {
      throw new UnreadableError(
        `the bulk action ${quote(action.verb)} is followed by another action, not by its document`,
        action.line,
      );
    }
    if (action.verb === "update") return update(action.id, doc, line);
    if (action.id === undefined) return record;
    return { line, doc: new ParsedDocument(withId(doc, action.id)) };
  }

  private begin(record: SourceRecord): InputRecord | undefined {
    const { line } = record;
    const action = "doc" in record ? actionOf(record.doc.doc, line) : undefined;
    if (!action) {
      // Past this line, actions could not be told from documents.
      const problem = "problem" in record ? record.problem : "this is no bulk action";
      throw new UnreadableError(
        `${problem}. To read every line as a document instead, give --records .`,
        line,
      );
    }
    if (action.verb !== "delete") {
      this.action = action;
      return undefined;
    }
    if (action.id === undefined) return { line, problem: 'the bulk action "delete" has no "_id"' };
    return { line, delete: action.id };
  }
}
