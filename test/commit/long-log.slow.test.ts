import { expect, test } from "vitest";
import { Committer } from "../../src/commit/committer.js";
import { MANIFESTS_AT_ONCE } from "../../src/commit/history.js";
import { Io } from "../../src/store/io.js";
import { isManifest, staged } from "./stage.js";

const COMMITS = 4000;
const countdown = (from, to) => Array.from({ length: from - to + 1 }, (_, i) => from - i);

test(
  "a long log is read ahead within bounds, stops with its caller, and goes on beside a gc",
  staged(async (stage) => {
    const writer = await stage.open({ autoGc: false }, { latencyMs: 0 });
    const committer = new Committer(writer.readers.manifestLog);
    for (let generation = 2; generation <= COMMITS; generation++) {
      await committer.commit(new Io(), () => ({ kind: "write" }));
      await stage.clock.sleep(1000);
    }
    await writer.tag("early", { at: 7 });

    const reads = { sent: 0, open: 0, most: 0 };
    const overrides = (inner) => ({
      read(name, options) {
        if (!isManifest(name)) return inner.read(name, options);
        reads.sent++;
        reads.most = Math.max(reads.most, ++reads.open);
        return inner.read(name, options).finally(() => reads.open--);
      },
    });
    const reader = await stage.open({}, { overrides });
    const generations = async (visit = async (_generation) => true) => {
      const seen = [];
      for await (const { generation } of reader.log()) {
        seen.push(generation);
        if (!(await visit(generation))) break;
      }
      return seen;
    };

    reads.sent = 0;
    expect(await generations()).toEqual(countdown(COMMITS + 1, 1));
    expect(reads.sent).toBeLessThan(COMMITS + 5);
    expect(reads.most).toBe(MANIFESTS_AT_ONCE);

    await generations(async (generation) => generation > COMMITS - 400);
    const { sent } = reads;
    await stage.clock.sleep(1000);
    expect(reads).toMatchObject({ sent, open: 0 });

    // The gc removes manifests from the middle of the page that is being read ahead.
    let oldest = 0;
    const seen = await generations(async (generation) => {
      if (generation === COMMITS - 400)
        oldest = (await writer.gc({ keep: 2_200_000 })).oldestGeneration;
      return true;
    });
    expect(oldest).toBeGreaterThan(1700);
    expect(seen).toEqual([...countdown(COMMITS + 1, oldest), 7]);
  }),
  300_000,
);
