import { healthAnswer } from "./answers.js";
import { type Route, route } from "./call.js";
import { METRICS_TYPE } from "./metrics.js";
import { openApiOf } from "./openapi.js";
import { READ_ROUTES } from "./reads.js";
import { json, respond } from "./responses.js";
import { anyObject, noParameters } from "./schemas.js";
import { WRITE_ROUTES } from "./writes.js";

/**
 * The build puts the folder `page` here, with the policy that allows its script and style and
 * nothing else.
 */
declare const PAGE_HTML: string;
declare const PAGE_POLICY: string;

const FREE = { method: "GET", cost: "free", parameters: noParameters } as const;

let description: string | undefined;

export const ROUTES: readonly Route[] = [
  ...READ_ROUTES,
  ...WRITE_ROUTES,
  route({
    ...FREE,
    name: "health",
    path: "/health",
    summary: "Tell that the server is alive. The store is not asked.",
    access: "public",
    answer: healthAnswer,
    run: () => json({ status: "ok" }),
  }),
  route({
    ...FREE,
    name: "metrics",
    path: "/metrics",
    summary: "Give metrics for Prometheus.",
    access: "read",
    answer: "text/plain",
    run: (call) => respond(call.service.metrics.render(), METRICS_TYPE),
  }),
  route({
    ...FREE,
    name: "openapi",
    path: "/openapi.json",
    summary: "Give this description.",
    access: "public",
    answer: anyObject,
    run() {
      description ??= JSON.stringify(openApiOf(ROUTES));
      return respond(description, "application/json");
    },
  }),
  route({
    ...FREE,
    name: "page",
    path: "/",
    summary: "Give a page with which to explore the index.",
    access: "public",
    answer: "text/html",
    run: () =>
      respond(PAGE_HTML, "text/html; charset=utf-8", {
        "content-security-policy": PAGE_POLICY,
        "referrer-policy": "no-referrer",
      }),
  }),
];
