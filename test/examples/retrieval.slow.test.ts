import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { openPassages, putDocuments, retrieve } from "../../examples/retrieval/retrieval.mjs";
import embedByService from "../../examples/retrieval/service.mjs";
import { expectExcerpts, Reader } from "./reader.js";

test("the retrieval guide finds the passage, within a filter and with a user's module", async () => {
  expectExcerpts("retrieval");
  const reader = await Reader.follow("docs/guides/retrieval.md");
  const [[command]] = reader.outputs;
  const cited = [...(await reader.run(`${command} --since 1960`)).matchAll(/^\[(\d{4})-/gm)];
  expect(cited.map(([, year]) => Number(year) >= 1960)).toEqual([true, true, true]);

  const module = "export default async (texts) => texts.map((text) => [1, text.length]);";
  writeFileSync(join(reader.folder, "two.mjs"), module);
  await expect(reader.run(`${command} --embed two.mjs`), "another model's index").rejects.toThrow(
    '"embedding"',
  );
});

/** Knows one thing about meaning: whether a text is about the sea. */
const embed = async (texts) => texts.map((text) => (/whale|ocean/.test(text) ? [1, 0] : [0, 1]));

async function passagesOf(documents) {
  const passages = await openPassages("memory://", embed);
  onTestFinished(() => passages.close());
  await putDocuments(passages, documents, embed);
  return passages;
}

test("the vectors find a passage that shares no word with the question", async () => {
  const passages = await passagesOf([
    { id: "emma", text: "A match is made." },
    { id: "moby", text: "The whale dives." },
  ]);
  expect(await retrieve(passages, 'ocean "life?', embed, { limit: 1 })).toEqual([
    { id: "moby#1", text: "The whale dives." },
  ]);
});

test("a shorter version leaves no old passage, and a failed one changes nothing", async () => {
  const passages = await passagesOf([{ id: "moby", text: "The whale dives. ".repeat(100) }]);
  const shorter = [{ id: "moby", text: "It is gone." }];
  const failing = () => Promise.reject(new Error("no quota"));
  await expect(putDocuments(passages, shorter, failing)).rejects.toThrow("no quota");
  expect(await passages.count("whale")).toBe(3);
  await putDocuments(passages, shorter, embed);
  expect([await passages.count("whale"), await passages.count("*")]).toEqual([0, 1]);
});

test("the service's vectors come back in the order of the texts, and a refusal is an error", async () => {
  const server = createServer(async (request, response) => {
    const { model, input } = await json(request);
    const asked = [request.url, request.headers.authorization, model].join(" ");
    const data = input.map((text, index) => ({ index, embedding: [text.length] })).reverse();
    response.statusCode = asked === "/v1/embeddings Bearer key small" ? 200 : 401;
    response.end(JSON.stringify({ data }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    vi.unstubAllEnvs();
  });
  vi.stubEnv("EMBEDDING_URL", `http://127.0.0.1:${server.address().port}`);
  vi.stubEnv("EMBEDDING_MODEL", "small");
  vi.stubEnv("EMBEDDING_KEY", "key");
  expect(await embedByService(["a", "bcd"])).toEqual([[1], [3]]);
  vi.stubEnv("EMBEDDING_KEY", "wrong");
  await expect(embedByService(["a"])).rejects.toThrow("401");
});
