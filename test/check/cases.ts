// The side of run.mjs that lives in the capped process. Each case is named before it is tried, so that a hang or a
// crash can be traced to one.

import { writeSync } from "node:fs";

const MAX_ALLOCATION = 64 * 2 ** 20;

let current = "";
const outcomes = {};
const say = (line) => writeSync(1, `${JSON.stringify(line)}\n`);

export function fail(problem) {
  say({ failure: `${current}: ${problem}` });
}

// The heap's limit does not cover typed arrays, and untouched pages do not show as resident memory.
for (const name of [
  "Uint8Array",
  "Int32Array",
  "Uint32Array",
  "Float32Array",
  "Float64Array",
  "ArrayBuffer",
]) {
  const Original = globalThis[name];
  const watched = new Proxy(Original, {
    construct(_, args, target) {
      const bytes = typeof args[0] === "number" ? args[0] * (Original.BYTES_PER_ELEMENT ?? 1) : 0;
      if (bytes > MAX_ALLOCATION) {
        fail(
          `it asks for ${bytes} bytes at ${new Error().stack.split("\n", 4).slice(2).join(" ")}`,
        );
        throw new RangeError("the allocation is refused");
      }
      return target === watched ? new Original(...args) : Reflect.construct(Original, args, target);
    },
  });
  globalThis[name] = Original.prototype.constructor = watched;
}

/** `attempt` returns a few words for what happened, by which cases are counted. */
export async function runCase(name, attempt) {
  current = name;
  say({ trying: name });
  const outcome = await attempt();
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
}

export function finish() {
  say({ outcomes });
}
