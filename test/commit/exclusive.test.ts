import { expect, test } from "vitest";
import { UnavailableError } from "../../src/index.js";
import { idsIn, isManifest, staged } from "./stage.js";

const CONFLICT = {
  code: "conflict",
  message: expect.stringContaining("an exclusive writer holds the index"),
};

test(
  "an exclusive writer keeps others out for as long as it lives, even while idle, and lets them in when it closes",
  staged(async (stage) => {
    const [index, other] = [await stage.open(), await stage.open()];
    const writer = await index.writer({ exclusive: { lease: "10s" } });
    for (let i = 0; i < 5; i++) {
      await expect(other.put({ id: "other" })).rejects.toMatchObject(CONFLICT);
      await stage.clock.sleep(13_000);
    }
    await expect(index.put({ id: "own" })).rejects.toMatchObject(CONFLICT);
    await expect(other.tag("theirs")).rejects.toMatchObject(CONFLICT);
    await expect(other.writer({ exclusive: true })).rejects.toMatchObject(CONFLICT);
    expect((await other.info()).generation).toBe(1);
    await writer.put({ id: "mine" });
    await writer.close();
    await other.put({ id: "other" });
    expect(await idsIn(other)).toEqual(["mine", "other"]);
  }),
);

test(
  "its own index can tag beside it, anyone can collect, and the lease stays",
  staged(async (stage) => {
    const [index, other] = [await stage.open(), await stage.open()];
    const writer = await index.writer({ exclusive: true });
    await writer.put({ id: "a" });
    await writer.commit();
    expect(await index.tag("first")).toEqual({ generation: 2 });
    await index.gc({ keep: 0 });
    await other.gc({ keep: 0 });
    await index.untag("first");
    await expect(other.put({ id: "other" })).rejects.toMatchObject(CONFLICT);
    await writer.put({ id: "b" });
    await writer.close();
    expect(await idsIn(other)).toEqual(["a", "b"]);
  }),
);

test(
  "a second one waits for the first, but no longer than it is told to",
  staged(async (stage) => {
    const [index, other] = [await stage.open(), await stage.open()];
    const writer = await index.writer({ exclusive: true });
    const waited = await stage.time(() =>
      expect(other.writer({ exclusive: { wait: "3s" } })).rejects.toMatchObject(CONFLICT),
    );
    expect(Math.round(waited / 1000)).toBe(3);
    const closing = stage.clock.sleep(2000).then(() => writer.close());
    expect(
      Math.round((await stage.time(() => other.writer({ exclusive: { wait: "30s" } }))) / 1000),
    ).toBe(2);
    await closing;
  }),
);

test(
  "one that is cut off is taken over when its lease ends, and cannot commit when it comes back",
  staged(async (stage) => {
    const [index, other] = [await stage.open(), await stage.open()];
    const writer = await index.writer({ exclusive: { lease: "10s" } });
    await writer.put({ id: "late" });
    index.connection.setFaults({ throttle: 1 });
    const began = stage.clock.now;
    const heir = await other.writer({ exclusive: { wait: "1m" } });
    expect(Math.round((stage.clock.now - began) / 1000)).toBe(10);
    await heir.put({ id: "heir" });
    await heir.close();
    index.connection.setFaults({});
    await expect(writer.commit()).rejects.toThrow("another writer took over");
    await writer.rollback();
    await writer.close();
    expect(await idsIn(other)).toEqual(["heir"]);
  }),
);

test(
  "a lease that was granted unheard does not lock out the index that asked for it",
  staged(async (stage) => {
    let deaf = true;
    const overrides = (inner) => ({
      async create(name, ...rest) {
        if (!deaf || !isManifest(name)) return inner.create(name, ...rest);
        await Promise.allSettled([inner.create(name, ...rest)]);
        throw new UnavailableError("no answer");
      },
    });
    const [index, other] = [await stage.open({}, { overrides }), await stage.open()];
    await expect(index.writer({ exclusive: true })).rejects.toMatchObject({
      code: "unknown_outcome",
    });
    await expect(other.put({ id: "other" })).rejects.toMatchObject(CONFLICT);
    deaf = false;
    await (await index.writer({ exclusive: true })).close();
    expect(await other.put({ id: "other" })).toMatchObject({ applied: true });
  }),
);
