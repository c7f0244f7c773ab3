import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/**
 * A loopback server in front of a store, for one test. `handle(exchange)` decides what happens to each request, and
 * passes it on by default. It never closes an idle connection.
 */
export async function startProxy(target, handle = (exchange) => exchange.pass()) {
  const upstream = target && new URL(target);
  const seen = [];
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    const { method, headers, url } = request;
    const exchange = {
      method,
      headers,
      url: new URL(url, "http://127.0.0.1"),
      number: seen.length,
      response,
      closed: new Promise((resolve) => response.on("close", resolve)),
      /** Sends the request to the store, and returns the answer without passing it on. */
      async ask() {
        const send = upstream.protocol === "https:" ? httpsRequest : httpRequest;
        const [answer] = await once(
          send(upstream, { method, headers, path: url }).end(exchange.body),
          "response",
        );
        return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
      },
      answer: ({ status = 200, headers = {}, body = "" }) =>
        response.writeHead(status, headers).end(body),
      pass: async () => exchange.answer(await exchange.ask()),
      /** Answers with an error in the form that S3 and Azure share. */
      refuse(status, code, message = "Refused.") {
        const body = `<?xml version="1.0"?><Error><Code>${code}</Code><Message>${message}</Message></Error>`;
        exchange.answer({
          status,
          headers: { "content-type": "application/xml", "x-ms-error-code": code },
          body,
        });
      },
      cut: () => response.destroy(),
    };
    seen.push(exchange);
    try {
      exchange.body = await buffer(request);
      await handle(exchange);
    } catch {
      exchange.cut();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(stop);
  const endpoint = `http://127.0.0.1:${server.address().port}${upstream?.pathname.replace(/\/$/, "") ?? ""}`;
  return { endpoint, seen, stop };
}

/** The same with no store behind it: `handle` answers every request itself. */
export function startMock(handle) {
  return startProxy(undefined, handle);
}

/** An answer in XML. An array repeats its element. */
export function xml(root, content) {
  const element = ([name, value]) => {
    if (Array.isArray(value)) return value.map((item) => element([name, item])).join("");
    return `<${name}>${typeof value === "object" ? Object.entries(value).map(element).join("") : value}</${name}>`;
  };
  return { headers: { "content-type": "application/xml" }, body: element([root, content]) };
}
