import { MemoryDirectory } from "../../adapters/memory/index.js";
import { Chain } from "../../src/commit/chain.js";
import { manifestName, parseManifestName, ROOT_NAME } from "../../src/commit/layout.js";
import { allFilesOf } from "../../src/commit/manifest.js";
import { readCommit } from "../../src/reader/commit-reader.js";
import { liveDocuments } from "../../src/reader/documents.js";
import { Cache } from "../../src/store/cache.js";
import { Io } from "../../src/store/io.js";
import { crc32 } from "../../src/store/platform.js";
import { Store } from "../../src/store/store.js";
import { FaultyDirectory } from "../../src/testing/faulty-directory.js";

/** Objects of other owners, which lie beside the index and must outlast it. */
export const FOREIGN = ["README", "data/notes.seg", "commits/0.json", "tokens/mine", "turns/1", "books-2/varve.json"];

export const sequenceOf = (name) => (name === ROOT_NAME ? 1 : parseManifestName(name)?.sequence);
export const parseManifest = (bytes) => JSON.parse(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));

/**
 * One store, watched from the inside. The first manifest ever stored under a sequence is the true one, so the true
 * chain is known without the protocol's help. Every write is checked against it as it lands.
 */
export class Site extends MemoryDirectory {
  /** The true manifests, in order. */
  chain = [];
  present = new Set();
  /** How many manifests collections have deleted. */
  freed = 0;
  #world;
  /** Every object that was ever stored, so that any commit can be read afterwards. */
  #archive = new Map();
  #archiveChain;
  #reader;

  constructor(world, name) {
    super(name);
    this.#world = world;
    const { stallMs, lagMs } = world.settings;
    const runtime = world.runtime(0);
    /** The connection from which those of the processes are made. */
    this.faulty = new FaultyDirectory(this, { seed: world.random.int(0, 2 ** 31), stallMs, lagMs, runtime });
    const read = async (file, { offset, length }) => this.#archive.get(file).slice(offset, offset + length);
    this.#archiveChain = new Chain(
      new Store({ location: `the archive of ${name}`, read }, new Cache(2 ** 24), runtime),
    );
    for (const foreign of FOREIGN) this.create(foreign, new Uint8Array(1));
  }

  get head() {
    return this.chain.at(-1);
  }

  /** The true manifests that the head promises to keep. */
  get retained() {
    const { oldest, tags } = this.head;
    const tagged = Object.values(tags).map(({ sequence }) => sequence);
    return this.chain.filter(({ sequence }) => sequence >= oldest || tagged.includes(sequence));
  }

  /** The names that must be in the store now. */
  get needed() {
    if (!this.head) return new Set(FOREIGN);
    const names = this.retained.flatMap((manifest) => [
      manifestName(manifest.index, manifest.sequence),
      ...allFilesOf(manifest).map(({ name }) => name),
    ]);
    return new Set([...FOREIGN, ROOT_NAME, this.head.token, this.head.witness, ...names]);
  }

  /** The documents of a true manifest, by id. */
  async documentsOf(manifest) {
    this.#reader = readCommit(this.#archiveChain, manifest, new Map(), this.#reader);
    const docs = new Map();
    for await (const doc of liveDocuments(this.#reader, new Io())) {
      this.#world.demand(!docs.has(doc.id), `generation ${manifest.commit.generation} holds ${doc.id} twice`);
      docs.set(doc.id, doc);
    }
    return docs;
  }

  async create(name, bytes, options = undefined) {
    await super.create(name, bytes, options);
    this.#stored(name, bytes);
  }

  async upload(name, chunks, options) {
    await super.upload(name, chunks, options);
    this.#stored(name, await super.read(name));
  }

  async delete(names, options) {
    await super.delete(names, options);
    const { needed } = this;
    for (const name of names) {
      if (!this.present.delete(name)) continue;
      this.#world.note(`${this.location} - ${name}`);
      if (needed.has(name)) this.#world.fail(`${name} was deleted, though a retained commit needs it`);
      if (sequenceOf(name)) this.freed++;
    }
  }

  #stored(name, bytes) {
    const world = this.#world;
    world.note(`${this.location} + ${name} ${crc32(bytes)}`);
    const before = this.#archive.get(name);
    if (before && name.startsWith("data/") && Buffer.compare(before, bytes) !== 0) {
      world.fail(`${name} has been given two contents`);
    }
    this.#archive.set(name, bytes);
    this.present.add(name);
    const sequence = sequenceOf(name);
    if (!sequence) return;
    if (sequence <= this.chain.length) return world.count("manifests under a freed name");
    const manifest = parseManifest(bytes);
    if (sequence > 1 && manifest.recent.at(-2) !== this.head?.recent.at(-1)) {
      world.fail(`manifest ${sequence} is built on one that is not in the chain`);
    }
    this.chain.push(manifest);
    const { commit, oldest, epoch, swept } = manifest;
    world.note(
      `  is manifest ${sequence}: generation ${commit.generation} (${commit.kind}), oldest ${oldest}, epoch ${epoch}, swept ${swept}`,
    );
    for (const needed of this.needed) {
      if (!this.present.has(needed)) world.fail(`manifest ${sequence} needs ${needed}, which is not in the store`);
    }
  }
}
