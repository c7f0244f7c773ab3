// The route by which a coordinator has this server search a share of its index. The request names
// a commit and numbers of segments, and never a location. It does not take limited tokens, since
// a share is searched as it is stored, with nothing hidden. The OpenAPI description leaves it out,
// because its messages may change with any release.

import * as z from "zod";
import { loadShareWorker } from "../internal.js";
import { ConflictError } from "../util/errors.js";
import { type Call, route } from "./call.js";
import { anyObject, noParameters } from "./schemas.js";
import { validate } from "./validate.js";
import { View } from "./view.js";

const shareBody = z.strictObject({
  protocol: z.int(),
  generation: z.int().min(1),
  commit: z.string(),
  timeout: z.int().min(1),
  maxMemoryMb: z.number().positive().optional(),
  trace: z.boolean().optional(),
  task: anyObject,
});

async function searchShare(call: Call): Promise<Response> {
  const [{ doc }, { PROTOCOL, runTask }] = await Promise.all([call.json(), loadShareWorker()]);
  // Another release's request may have any shape, and must not be answered as a bad search.
  const { protocol } = doc as { protocol?: unknown };
  if (typeof protocol === "number" && protocol !== PROTOCOL) {
    throw new ConflictError(
      `this worker speaks protocol ${PROTOCOL}, not ${protocol}: run one release everywhere`,
    );
  }
  const request = validate(shareBody, doc);
  const { signal, maxMemoryMb } = call.limitSearch(request);
  return View.answer(call, { at: request.generation }, async (view) => {
    const io = view.begin({ signal, trace: request.trace });
    const answer = await view.withReader(io, (reader) =>
      runTask(reader as Parameters<typeof runTask>[0], { ...request, maxMemoryMb }, io),
    );
    return { ...answer, stats: io.stats, trace: io.trace };
  });
}

export const SHARE_ROUTE = route({
  name: "searchShare",
  method: "POST",
  path: "/share",
  summary: "Search some segments for a coordinator.",
  access: "read",
  parameters: noParameters,
  body: shareBody,
  answer: anyObject,
  run: searchShare,
});
