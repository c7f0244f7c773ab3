// The route by which a coordinator has this server search a share of its index. The request names a
// commit and numbers of segments, and never a location. It does not take limited tokens: a
// coordinator checks those itself, and passes on what they hide as `limits`. The OpenAPI
// description leaves the route out, because its messages may change with any release.

import * as z from "zod";
import type { Index } from "../index.js";
import {
  type CommitReader,
  type Io,
  loadShareWorker,
  type Reader,
  type TokenLimits,
  UnfitLimitsError,
} from "../internal.js";
import { ConflictError } from "../util/errors.js";
import { type Call, route } from "./call.js";
import { visiblePart } from "./limited.js";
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
  limits: z
    .strictObject({
      filter: z.union([z.string(), anyObject]).optional(),
      fields: z.array(z.string()).optional(),
    })
    .optional(),
});

/** Each segment's view is cached by itself, since the steps of a search name different segments. */
async function visibleShare(
  index: Index,
  commit: CommitReader,
  numbers: readonly number[],
  limits: TokenLimits | undefined,
  io: Io,
): Promise<Reader> {
  if (!limits) return { ...commit, leaves: numbers.map((leaf) => commit.leaves[leaf]) };
  const parts = await Promise.all(
    numbers.map((leaf) => visiblePart(index, commit, limits, io, leaf)),
  );
  return { ...parts[0], leaves: parts.flatMap(({ leaves }) => leaves) };
}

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
  return View.answer(call, {}, async (view) => {
    const { index } = view;
    const io = view.begin({ signal, trace: request.trace });
    const commit = await index.readers.named({ ...request, id: request.commit }, io);
    const limits = request.limits as TokenLimits | undefined;
    const visible = (leaves: readonly number[]) => visibleShare(index, commit, leaves, limits, io);
    const answer = await runTask(commit, { ...request, maxMemoryMb }, visible, io).catch(
      (error) => {
        if (!(error instanceof UnfitLimitsError)) throw error;
        return { commit: request.commit, unfit: error.message };
      },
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
