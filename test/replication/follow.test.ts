import { expect, test } from "vitest";
import { promote, replicate } from "./engine.js";
import {
  documents,
  interrupted,
  isDataRead,
  logOf,
  pair,
  stateOf,
  switchable,
  virtualRuntime,
} from "./support.js";

/** Follows, runs one of `steps` in each pause between two polls, and then stops. */
async function following(from, to, steps, options = {}) {
  const stop = new AbortController();
  const runtime = virtualRuntime();
  const { sleep } = runtime;
  const statuses = [];
  const pauses = [];
  runtime.sleep = async (ms, signal) => {
    if (pauses.length < statuses.length)
      await (steps[pauses.push(ms) - 1] ?? (() => stop.abort()))();
    return sleep(ms, signal);
  };
  const onStatus = (status) => statuses.push(status);
  const result = await replicate(from, to, {
    follow: true,
    runtime,
    signal: stop.signal,
    onStatus,
    ...options,
  });
  return { result, statuses, pauses };
}

const idle = () => {};

test("following copies each new commit, and resolves with its totals when it is stopped", async () => {
  const { from, to, source } = await pair();
  const twoPuts = async () => [
    await source.put(documents(400, 1)),
    await source.put(documents(500, 1)),
  ];
  const steps = [() => source.put(documents(300, 1)), idle, twoPuts];
  const { result, statuses, pauses } = await following(from, to, steps, {
    history: true,
    interval: "5s",
  });
  expect(statuses.map(({ generation, lagMs }) => [generation, lagMs])).toEqual(
    [5, 6, 6, 8].map((n) => [n, 0]),
  );
  expect(pauses).toEqual([5000, 5000, 5000, 5000]);
  expect(result).toMatchObject({ generation: 8, commits: 8, files: 7 });
  expect(await logOf(to)).toEqual(await logOf(from));
});

test("a poll that finds nothing is two reads of the source, and nothing of the replica", async () => {
  const places = await pair();
  const [from, to] = [switchable(places.from), switchable(places.to)];
  const reset = () => [from, to].map((directory) => Object.assign(directory, { requests: 0 }));
  await following(from, to, [reset, idle, idle]);
  expect([from.requests, to.requests]).toEqual([6, 0]);
});

test.each(["from", "to"])(
  "an outage of `%s` is waited out, with a lag that grows until it ends",
  async (side) => {
    const places = await pair();
    const flaky = { from: switchable(places.from), to: switchable(places.to) };
    const fail = async () => {
      flaky[side].down = true;
      await places.source.put(documents(300, 1));
    };
    const recover = () => Object.assign(flaky[side], { down: false });
    const { statuses, pauses } = await following(flaky.from, flaky.to, [
      fail,
      idle,
      idle,
      idle,
      idle,
      recover,
    ]);
    const outage = statuses.slice(1, 6);
    expect(outage.map(({ error, generation }) => [error.code, generation])).toEqual(
      Array(5).fill(["unavailable", 5]),
    );
    expect(outage.map(({ lagMs }) => Math.floor(lagMs / 1000))).toEqual([1, 3, 7, 15, 31]);
    expect(pauses).toEqual([1000, 2000, 4000, 8000, 16_000, 30_000, 1000]);
    expect(statuses[6]).toMatchObject({ generation: 6, lagMs: 0 });
    expect(await stateOf(places.to)).toEqual(await stateOf(places.from));
  },
);

test("following may begin in an outage", async () => {
  const { from, to } = await pair();
  const flaky = Object.assign(switchable(to), { down: true });
  const { statuses } = await following(from, flaky, [() => Object.assign(flaky, { down: false })]);
  expect(statuses[0]).not.toHaveProperty("lagMs");
  expect(statuses.map((status) => status.generation)).toEqual([0, 5]);
});

test("a promotion ends following, even one that began with a demotion", async () => {
  const { from, to, source } = await pair();
  const failOver = async () => [await promote(to), await source.put(documents(300, 1))];
  await expect(following(from, to, [failOver], { demote: true })).rejects.toThrow(
    /is not a replica/,
  );
  expect((await stateOf(to)).generation).toBe(5);
});

test("a signal in the middle of a copy leaves the replica at its last whole commit", async () => {
  const { from, to } = await pair();
  await replicate(from, to, { at: 2 });
  const stop = new AbortController();
  const origin = interrupted(from, isDataRead, () => stop.abort());
  expect(await replicate(origin, to, { follow: true, signal: stop.signal })).toMatchObject({
    generation: 2,
    commits: 0,
  });
  expect(await stateOf(to)).toEqual(await stateOf(from, 2));
});
