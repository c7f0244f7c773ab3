import { describe, test } from "vitest";
import { DAMAGES, expectRecovered, expectReported, replicaOf, smallIndex } from "./lost-objects.js";

describe.each(Object.keys(DAMAGES))("any one object is %s", (damage) => {
  test("after a gc and a restore, and the replica gives back every commit", async () => {
    const sound = await smallIndex({ collected: true });
    await expectRecovered(sound, await replicaOf(sound), damage);
  });

  test("after a gc and a restore, and the repair says what is lost", async () => {
    await expectReported(await smallIndex({ collected: true }), damage);
  });

  test("in a replica, and its source gives back every commit", async () => {
    const source = await smallIndex();
    const replica = await replicaOf(source);
    await expectRecovered(replica, source, damage);
  });
});
