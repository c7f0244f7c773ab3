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
  const [times, errors] = [[], []];
  const began = performance.now();
  const repeat = async () => {
    for (let start = began; start - began < 1000 * seconds; start = performance.now()) {
      await write().then(
        () => times.push(performance.now() - start),
        (error) => errors.push(error.message),
      );
    }
  };
  await Promise.all(Array.from({ length: writers }, repeat));
  return { times, errors, seconds: (performance.now() - began) / 1000 };
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);
