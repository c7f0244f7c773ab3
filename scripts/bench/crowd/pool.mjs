import { fork } from "node:child_process";
import { sum } from "./load.mjs";

/** A process holds the short-lived objects of many functions, so it gets more room for them. */
const YOUNG_HEAP = "--max-semi-space-size=64";

function nextMessage(child) {
  return new Promise((resolve, reject) => {
    const died = () => reject(new Error("a writing process has died"));
    child.once("close", died).once("message", (message) => {
      child.off("close", died);
      resolve(message);
    });
  });
}

/** Starts `count` processes that host writers, and resolves when all have loaded their engine. */
export async function startPool(count, settings) {
  const script = new URL("process.mjs", import.meta.url);
  const children = Array.from({ length: count }, () =>
    fork(script, [JSON.stringify(settings)], { execArgv: [YOUNG_HEAP] }),
  );
  const stop = () => children.map((child) => child.kill());
  await Promise.all(children.map(nextMessage)).catch((error) => {
    stop();
    throw error;
  });
  return {
    stop,
    /** Deals the writers out to the processes, and joins their results. */
    async run(location, writers, seconds) {
      const results = await Promise.all(
        children.slice(0, writers).map((child, i) => {
          child.send({ location, writers: Math.ceil((writers - i) / count), seconds });
          return nextMessage(child);
        }),
      );
      return {
        times: results.flatMap(({ times }) => times),
        errors: results.flatMap(({ errors }) => errors),
        seconds: Math.max(...results.map((result) => result.seconds)),
        cpuMs: sum(results.map(({ cpuMs }) => cpuMs)),
      };
    },
  };
}
