import { randomUUID } from "node:crypto";

export const SCHEMA = { body: "text" };

const word = () => `w${Math.floor(5000 ** Math.random())}`;
export const newDocument = () => ({
  id: randomUUID(),
  body: Array.from({ length: 20 }, word).join(" "),
});

/** What a short-lived function does. Nothing is shared between two calls but the Directory. */
export async function openPutClose(openIndex, directory) {
  const index = await openIndex(directory);
  await index.put(newDocument());
  await index.close();
}

/**
 * Each writer calls `write` again and again for `seconds`. Writes under way then run to their end.
 */
export async function runWriters(writers, seconds, write) {
  const result = { times: [], failures: 0, seconds };
  const began = performance.now();
  const writer = async () => {
    for (let start = began; start - began < 1000 * seconds; start = performance.now()) {
      await write().then(
        () => result.times.push(performance.now() - start),
        () => result.failures++,
      );
    }
  };
  await Promise.all(Array.from({ length: writers }, writer));
  return { ...result, seconds: (performance.now() - began) / 1000 };
}
