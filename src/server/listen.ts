import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { LONGEST_TIMER_MS } from "../util/duration.js";
import { badRequest } from "./errors.js";
import type { Handler } from "./handler.js";
import { errorResponse } from "./responses.js";

export interface Listener {
  readonly url: string;
  /**
   * Takes no more connections, and lets the requests under way finish. Returns how many did not, in
   * `ms`.
   */
  drain(ms: number): Promise<number>;
}

export const hostInUrl = (address: string) => (address.includes(":") ? `[${address}]` : address);

/** Serves a handler from Node. */
export async function listen(handler: Handler, address: string, port: number): Promise<Listener> {
  const errorHandler = () =>
    errorResponse(badRequest("the request's URL or Host header is malformed"));
  const serve = getRequestListener(handler, { errorHandler });
  const open = new Set<ServerResponse>();
  let draining = false;
  // The handler has time limits of its own, and Node's would cut a long bulk write short.
  const server = createServer(
    { requestTimeout: 0, headersTimeout: 60_000 },
    (request, response) => {
      open.add(response);
      if (draining) response.shouldKeepAlive = false;
      response.once("close", () => {
        open.delete(response);
        if (draining && open.size === 0) server.closeAllConnections();
      });
      void serve(request, response);
    },
  );
  // Longer than load balancers keep a connection idle, so that it is never closed as they send on
  // it.
  server.keepAliveTimeout = 65_000;
  await once(server.listen(port, address), "listening");
  return {
    url: `http://${hostInUrl(address)}:${(server.address() as AddressInfo).port}/`,
    async drain(ms) {
      draining = true;
      const closed = once(server.close(), "close");
      for (const response of open) response.shouldKeepAlive = false;
      let unfinished = 0;
      const cut = () => {
        unfinished = open.size;
        server.closeAllConnections();
      };
      const timer = setTimeout(cut, open.size === 0 ? 0 : Math.min(ms, LONGEST_TIMER_MS));
      await closed;
      clearTimeout(timer);
      return unfinished;
    },
  };
}
