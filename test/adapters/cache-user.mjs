// Reads ranges of data/a through a disk cache, several at once, and kills itself in the midst of them.
// A wrong byte ends it with an error instead.
import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { CachedDirectory, FsDirectory } from "../../dist/fs.js";

const [folder, path, readsBeforeDeath] = process.argv.slice(2);
const expected = readFileSync(`${folder}/data/a`);
const directory = new CachedDirectory(new FsDirectory(folder), { path, maxMb: 1 });

let reads = 0;
async function keepReading() {
  while (reads++ < Number(readsBeforeDeath)) {
    // About twice what the cache holds, so that there are both hits and evictions.
    const [offset, length] = [randomInt(2 ** 20), randomInt(1, 100_000)];
    const bytes = await directory.read("data/a", { offset, length });
    if (!expected.subarray(offset, offset + length).equals(bytes))
      throw new Error(`wrong bytes at ${offset}`);
  }
  process.kill(process.pid, "SIGKILL");
}
await Promise.all(Array.from({ length: 4 }, keepReading));
