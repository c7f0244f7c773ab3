import { once } from "node:events";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { toNode } from "../../src/server/index.js";
import { AS_WRITER, client, lines, served } from "./support.js";

const basePath = "/api/search";
const headers = { ...AS_WRITER, "content-type": "application/json" };

const FRAMEWORKS = {
  "node:http": [{ basePath }, (handler) => createServer(toNode(handler))],
  Express: [
    {},
    (handler) => createServer(express().use(express.json()).use(basePath, toNode(handler))),
  ],
  "Express, with a base path too": [
    { basePath },
    (handler) => createServer(express().use(express.json()).use(basePath, toNode(handler))),
  ],
  "Express and Hono's listener": [
    { basePath },
    (handler) => {
      const listener = getRequestListener(handler, { overrideGlobalObjects: false });
      return createServer(express().use(express.json()).use(basePath, listener));
    },
  ],
  Fastify: [
    { basePath },
    async (handler) => {
      const listener = toNode(handler);
      const app = fastify().register(async (scope) => {
        scope.removeAllContentTypeParsers();
        scope.addContentTypeParser("*", (_request, _body, done) => done(null));
        scope.all(`${basePath}/*`, (request, reply) => listener(request.raw, reply.hijack().raw));
      });
      await app.ready();
      return app.server;
    },
  ],
};

async function mounted(name) {
  const [options, serverOf] = FRAMEWORKS[name];
  const server = await serverOf((await served({ ...options, maxBodyMb: 1 })).handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return client(fetch, `http://127.0.0.1:${server.address().port}${basePath}/`);
}

test.each(Object.keys(FRAMEWORKS))("the handler mounts in %s", async (name) => {
  const ask = await mounted(name);
  expect((await ask("POST /search", { headers, body: { query: "pond" } })).json.total).toBe(1);
  expect((await ask("PUT /documents/a%2F%20b", { headers, body: {} })).json.id).toBe("a/ b");
  expect((await ask("POST /documents", { headers, body: [{}, {}] })).json.added).toBe(2);
  const long = Array.from({ length: 30 }, () => ({ note: "é".repeat(20_000) }));
  expect((await ask("POST /documents", { body: lines(long) })).json.added).toBe(30);
  expect((await ask("/search?limit=50")).json.hits).toHaveLength(36);
  expect((await ask("POST /search", { body: "{" })).status).toBe(400);
  expect((await ask("DELETE /documents/moby", { headers: {} })).status).toBe(401);
});

test("a number that express.json() has rounded is refused", async () => {
  const ask = await mounted("Express");
  const body = '{"filter":{"year":9007199254740993}}';
  const { error } = await ask("POST /delete-by-query", { headers, body });
  expect(error.message).toMatch(/may have rounded/);
});
