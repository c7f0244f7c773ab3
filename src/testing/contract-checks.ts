import type { Directory } from "../store/directory.js";
import { type ErrorCode, hasCode, messageOf, quote } from "../util/errors.js";

/** Pseudo-random bytes that never repeat, so that a misplaced range or part is always noticed. */
export function noise(length: number, seed = 1): Uint8Array {
  const words = new Uint32Array(Math.ceil(length / 4));
  for (let i = 0; i < words.length; i++) {
    const mixed = Math.imul(i + 1, 0x9e3779b1) + Math.imul(seed, 0x85ebca6b);
    words[i] = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  }
  return new Uint8Array(words.buffer, 0, length);
}

/** Yields every chunk in the same memory, as a producer may. */
export async function* chunksOf(bytes: Uint8Array, size: number): AsyncGenerator<Uint8Array> {
  const chunk = new Uint8Array(size);
  for (let at = 0; at < bytes.length; at += size) {
    chunk.set(bytes.subarray(at, at + size));
    yield chunk.subarray(0, Math.min(size, bytes.length - at));
  }
}

export async function listed(
  directory: Directory,
  prefix: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const names: string[] = [];
  for await (const name of directory.list(prefix, { signal })) names.push(name);
  return names;
}

export function expectSame<T>(what: string, actual: ArrayLike<T>, expected: ArrayLike<T>): void {
  if (actual.length !== expected.length)
    throw new Error(`${what} has length ${actual.length}, not ${expected.length}`);
  for (let i = 0; i < expected.length; i++) {
    if (actual[i] !== expected[i])
      throw new Error(`${what} has ${quote(actual[i])} at ${i}, not ${quote(expected[i])}`);
  }
}

/** `expected` is the error's code, or the very error. */
export async function expectFailure(
  what: string,
  call: () => Promise<unknown>,
  expected: ErrorCode | Error,
) {
  const wanted =
    typeof expected === "string"
      ? `the code ${expected}`
      : `the error ${quote(expected.message)} itself`;
  try {
    await call();
  } catch (error) {
    if (typeof expected === "string" ? hasCode(error, expected) : error === expected) return;
    throw new Error(`${what} must fail with ${wanted}, but failed with: ${messageOf(error)}`, {
      cause: error,
    });
  }
  throw new Error(`${what} must fail with ${wanted}, but succeeded`);
}

export async function expectAbsent(directory: Directory, name: string): Promise<void> {
  await expectFailure(
    `reading ${name}, which should not exist,`,
    () => directory.read(name),
    "not_found",
  );
  expectSame(`the listing of ${name}, which should not exist,`, await listed(directory, name), []);
}
