import type { OpenOptions } from "../index.js";
import { createAnswer, healthAnswer } from "./answers.js";
import { type Route, route } from "./call.js";
import type { IndexSet } from "./index-set.js";
import { METRICS_TYPE } from "./metrics.js";
import { openApiOf } from "./openapi.js";
import { READ_ROUTES } from "./reads.js";
import { json, respond } from "./responses.js";
import { anyObject, createBody, noParameters } from "./schemas.js";
import { SHARE_ROUTE } from "./share.js";
import { validate } from "./validate.js";
import { WRITE_ROUTES } from "./writes.js";

/**
 * The build puts the folder `page` here, with the policy that allows its script and style and
 * nothing else.
 */
declare const PAGE_HTML: string;
declare const PAGE_POLICY: string;

const FREE = { method: "GET", cost: "free", parameters: noParameters } as const;

const descriptions = new Map<boolean, string>();

/** These are about the server, and not about an index. */
const SERVER_ROUTES: readonly Route[] = [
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
    run({ service }) {
      const multi = service.indexes !== undefined;
      if (!descriptions.has(multi))
        descriptions.set(
          multi,
          JSON.stringify(
            openApiOf(routesFor(multi).filter(({ name }) => name !== SHARE_ROUTE.name)),
          ),
        );
      return respond(descriptions.get(multi) as string, "application/json");
    },
  }),
];

const PAGE = route({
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
});

const CREATE_INDEX = route({
  name: "createIndex",
  method: "PUT",
  path: "/indexes/:name",
  summary: "Create an index. For one that exists, new fields are added, and changed ones refused.",
  access: "write",
  parameters: noParameters,
  body: createBody,
  answer: createAnswer,
  async run(call) {
    const name = call.arrival.name as string;
    const options = validate(createBody, (await call.json()).doc) as OpenOptions;
    const indexes = call.service.indexes as IndexSet;
    const generation = await indexes.create(name, { ...options, signal: call.signal });
    // An index that is open here already sees its new fields at once.
    await (await call.arrival.index()).info({ signal: call.signal });
    return json({ name, generation }, generation);
  },
});

/** On a server of many indexes, the routes of each lie under `/indexes/NAME`. */
export function routesFor(multi: boolean): readonly Route[] {
  const ofIndex = [...READ_ROUTES, SHARE_ROUTE, ...WRITE_ROUTES];
  if (!multi) return [...ofIndex, ...SERVER_ROUTES, PAGE];
  const named = [...ofIndex, PAGE].map((each) => ({ ...each, path: `/indexes/:name${each.path}` }));
  const pageWithoutSlash = { ...PAGE, name: "pageWithoutSlash", path: "/indexes/:name" };
  return [...named, pageWithoutSlash, CREATE_INDEX, ...SERVER_ROUTES];
}
