import type * as z from "zod";
import type { CommitOptions, CommitResult, DocumentInput, Index, Writer } from "../index.js";
import { COMMIT_RULES, checkId, ParsedDocument } from "../internal.js";
import { hasCode, quote } from "../util/errors.js";
import { checkOptions } from "../util/options.js";
import { bulkAnswer, writeAnswer } from "./answers.js";
import { type Call, route } from "./call.js";
import { badRequest, toHttpError } from "./errors.js";
import { json } from "./responses.js";
import { anyObject, writeParameters } from "./schemas.js";
import { validate } from "./validate.js";

type Parameters = z.output<typeof writeParameters>;
type Write = (index: Index, options: CommitOptions) => Promise<CommitResult>;

async function commit(call: Call, parameters: Parameters, write: Write): Promise<CommitResult> {
  const idempotencyKey = call.request.headers.get("idempotency-key") ?? undefined;
  const options = { ...parameters, idempotencyKey, signal: call.signal };
  checkOptions("write", options, COMMIT_RULES);
  const result = await write(await call.service.index(), options);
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

async function putLines(call: Call, writer: Writer, location: string): Promise<void> {
  const atLine = (line: number, problem: string) =>
    badRequest(`line ${line}: ${problem}`, { line });
  for await (const records of call.jsonLines()) {
    for (const record of records) {
      if ("problem" in record) throw atLine(record.line, record.problem);
      try {
        await writer.put(record.doc as unknown as DocumentInput, { signal: call.signal });
      } catch (error) {
        throw hasCode(error, "invalid_input")
          ? atLine(record.line, toHttpError(error, location).message)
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
      "Insert or replace documents, one a line, in one commit: all of them, or on any error none.",
    access: "write",
    cost: "bulk",
    parameters: writeParameters,
    body: anyObject,
    answer: bulkAnswer,
    async run(call, parameters) {
      const write: Write = (index, options) =>
        index.write(async (writer) => {
          await putLines(call, writer, index.location);
          call.committing = true;
        }, options);
      const { generation, applied, added, deleted } = await commit(call, parameters, write);
      return json({ generation, applied, added, deleted }, generation);
    },
  }),
];
