import { toJson } from "../ingest/exact-json.js";
import type { HttpError } from "./errors.js";

export const GENERATION_HEADER = "varve-generation";

type HeaderValues = Readonly<Record<string, string>>;

export function respond(
  body: string | ReadableStream<Uint8Array> | null,
  type: string,
  headers?: HeaderValues,
  status = 200,
): Response {
  const always = { "cache-control": "no-store", "x-content-type-options": "nosniff" };
  return new Response(body, { status, headers: { "content-type": type, ...always, ...headers } });
}

export const json = (value: unknown, generation?: number) => jsonText(toJson(value), generation);

export function jsonText(body: string | ReadableStream<Uint8Array>, generation?: number): Response {
  return respond(
    body,
    "application/json",
    generation ? { [GENERATION_HEADER]: String(generation) } : {},
  );
}

export function errorResponse({ status, code, message, details }: HttpError): Response {
  const headers = {
    ...((status === 429 || status === 503) && { "retry-after": "1" }),
    ...details.headers,
  };
  return respond(
    JSON.stringify({ error: { code, message, line: details.line } }),
    "application/json",
    headers,
    status,
  );
}
