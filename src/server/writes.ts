import type * as z from "zod";
import type { CommitOptions, CommitResult, DocumentInput, Index, Query, Writer } from "../index.js";
import { COMMIT_RULES, checkId, ParsedDocument } from "../internal.js";
import { hasCode, quote } from "../util/errors.js";
import { checkOptions } from "../util/options.js";
import { bulkAnswer, deleteAnswer, writeAnswer } from "./answers.js";
import type { BulkRecord } from "./bulk-body.js";
import { type Call, route } from "./call.js";
import { badRequest, toHttpError } from "./errors.js";
import { json } from "./responses.js";
import { anyObject, deleteBody, writeParameters } from "./schemas.js";
import { validate } from "./validate.js";

type Parameters = z.output<typeof writeParameters>;
type Write = (index: Index, options: CommitOptions) => Promise<CommitResult>;

async function commit(call: Call, parameters: Parameters, write: Write): Promise<CommitResult> {
  const idempotencyKey = call.arrival.request.headers.get("idempotency-key") ?? undefined;
  const options = { ...parameters, idempotencyKey, signal: call.signal };
  checkOptions("write", options, COMMIT_RULES);
  const result = await write(await call.arrival.index(), options);
  call.service.metrics.countCommit(result);
  return result;
}

/** The index lets the writes that come while one commit is under way share the next. */
async function writeOne(call: Call, parameters: Parameters, write: Write): Promise<Response> {
  const { id } = call;
  const { generation } = await commit(call, parameters, (index, options) => {
    call.committing = true;
    return write(index, options);
  });
  return json({ id, generation }, generation);
}

/** The id goes into the text as well, so that the text is what is stored, digit for digit. */
function withId(body: ParsedDocument, id: string): ParsedDocument {
  const doc = validate(anyObject, body.doc);
  if (Object.hasOwn(doc, "id")) {
    if (checkId(doc.id) === id) return body;
    throw badRequest(
      `the path names the document ${quote(id)}, but the body names ${quote(doc.id)}`,
    );
  }
  if (typeof body.json !== "string") return new ParsedDocument({ id, ...doc });
  const members = `${Object.keys(doc).length > 0 ? "," : ""}${body.json.slice(1)}`;
  return new ParsedDocument({ id, ...doc }, `{"id":${JSON.stringify(id)}${members}`);
}

async function putRecords(call: Call, writer: Writer, location: string): Promise<void> {
  const refusal = ({ where, line }: BulkRecord, problem: string) =>
    badRequest(`${where}: ${problem}`, { line });
  for await (const records of call.records()) {
    for (const record of records) {
      if ("problem" in record) throw refusal(record, record.problem);
      try {
        await writer.put(record.doc as unknown as DocumentInput, { signal: call.signal });
      } catch (error) {
        throw hasCode(error, "invalid_input")
          ? refusal(record, toHttpError(error, location).message)
          : error;
      }
    }
  }
}

export const WRITE_ROUTES = [
  route({
    name: "putDocument",
    method: "PUT",
    path: "/documents/:id",
    summary: "Insert or replace a document. The answer comes once it is committed.",
    access: "write",
    parameters: writeParameters,
    body: anyObject,
    answer: writeAnswer,
    async run(call, parameters) {
      const doc = withId(await call.json(), call.id) as unknown as DocumentInput;
      return writeOne(call, parameters, (index, options) => index.put([doc], options));
    },
  }),
  route({
    name: "patchDocument",
    method: "PATCH",
    path: "/documents/:id",
    summary: "Change some fields of a document. A field that is set to null is removed.",
    access: "write",
    parameters: writeParameters,
    body: anyObject,
    answer: writeAnswer,
    async run(call, parameters) {
      const { id: _, ...changes } = withId(await call.json(), call.id).doc as DocumentInput;
      return writeOne(call, parameters, (index, options) => index.patch(call.id, changes, options));
    },
  }),
  route({
    name: "deleteByQuery",
    method: "POST",
    path: "/delete-by-query",
    summary: "Delete the documents that match a query, a filter or both.",
    access: "write",
    parameters: writeParameters,
    body: deleteBody,
    answer: deleteAnswer,
    async run(call, parameters) {
      const { query, filter } = validate(deleteBody, (await call.json()).doc);
      if (query === undefined && filter === undefined)
        throw badRequest('give "query" or "filter". To delete everything, the query is {"all":{}}');
      const must = query === undefined ? undefined : [query];
      const selection = (
        filter === undefined ? query : { bool: { ...(must && { must }), filter } }
      ) as Query;
      const { generation, applied, deleted } = await commit(call, parameters, (index, options) => {
        call.committing = true;
        return index.deleteByQuery(selection, options);
      });
      return json({ generation, applied, deleted }, generation);
    },
  }),
  route({
    name: "deleteDocument",
    method: "DELETE",
    path: "/documents/:id",
    summary: "Delete a document. An id that no document has is no error.",
    access: "write",
    parameters: writeParameters,
    answer: writeAnswer,
    run: (call, parameters) =>
      writeOne(call, parameters, (index, options) => index.delete(call.id, options)),
  }),
  route({
    name: "putDocuments",
    method: "POST",
    path: "/documents",
    summary:
      "Insert or replace documents, one a line or in a JSON array, in one commit: all or none.",
    access: "write",
    cost: "bulk",
    parameters: writeParameters,
    body: anyObject,
    answer: bulkAnswer,
    async run(call, parameters) {
      const write: Write = (index, options) =>
        index.write(async (writer) => {
          await putRecords(call, writer, index.location);
          call.committing = true;
        }, options);
      const { generation, applied, added, deleted } = await commit(call, parameters, write);
      return json({ generation, applied, added, deleted }, generation);
    },
  }),
];
