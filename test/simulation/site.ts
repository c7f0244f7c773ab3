import { MemoryDirectory } from "../../adapters/memory/index.js";
import { manifestName, parseManifestName, ROOT_NAME } from "../../src/commit/layout.js";
import { allFilesOf } from "../../src/commit/manifest.js";
import { ManifestLog } from "../../src/commit/manifest-log.js";
import { segmentsOf } from "../../src/reader/commit-reader.js";
import { leafDocuments } from "../../src/reader/documents.js";
import { Cache } from "../../src/store/cache.js";
import { Io } from "../../src/store/io.js";
import { Store } from "../../src/store/store.js";
import { FaultyDirectory } from "../../src/testing/faulty-directory.js";
import { crc32 } from "../../src/util/platform.js";
import { Model } from "./model.js";

/** Objects of other owners, which lie beside the index and must outlast it. */
export const FOREIGN = [
  "README",
  "data/notes.seg",
  "commits/0.json",
  "tokens/mine",
  "turns/1",
  "proposals/mine",
  "claims/mine",
  "runs/1",
  "books-2/varve.json",
];

export const sequenceOf = (name) => (name === ROOT_NAME ? 1 : parseManifestName(name)?.sequence);
const decoder = new TextDecoder();
const parseManifest = (bytes) => JSON.parse(decoder.decode(bytes));

async function entriesOf(segment, fields) {
  const io = new Io();
  const deleted = await segment.deletedDocs(io);
  const entries = [];
  for await (const [number, doc] of leafDocuments(await segment.open(io), fields, io)) {
    if (!deleted?.replaced.has(number))
      entries.push([deleted?.all.has(number) ? "deleted" : "docs", doc]);
  }
  return entries;
}

/**
 * One store, watched from the inside. The first manifest ever stored under a sequence is the true
 * one, so the true chain is known without the protocol's help. Every write is checked against it as
 * it lands.
 */
export class Site extends MemoryDirectory {
  /** The true manifests, in order. */
  manifests = [];
  present = new Set();
  /** What an earlier index left that no collection removes. */
  spared = new Set();
  model = new Model(this);
  /** How many manifests collections have deleted. */
  freed = 0;
  #world;
  /** Every object that was ever stored, so that any commit can be read afterwards. */
  #archive = new Map();
  #archiveLog;
  #lastSegments;
  /** The names that must be in the store now. */
  needed = new Set(FOREIGN);
  #names = new Map();
  /** Manifests that an operator has deleted. */
  #lost = new Set();
  /** By name, the text of the manifests that a run has fixed and nobody has created yet. */
  #promised = new Map();
  #segments = new WeakMap();

  constructor(world, name) {
    super(name);
    this.#world = world;
    const { stallMs, lagMs } = world.settings;
    const runtime = world.runtime(0);
    /** The connection from which those of the processes are made. */
    this.faulty = new FaultyDirectory(this, {
      seed: world.random.int(0, 2 ** 31),
      stallMs,
      lagMs,
      runtime,
    });
    const read = async (file, { offset, length }) =>
      this.#archive.get(file).slice(offset, offset + length);
    this.#archiveLog = new ManifestLog(
      new Store({ location: `the archive of ${name}`, read }, new Cache(2 ** 24), runtime),
    );
    for (const foreign of FOREIGN) this.create(foreign, new Uint8Array(1));
  }

  get head() {
    return this.manifests.at(-1);
  }

  /** The true manifests that the head promises to keep. */
  get retained() {
    const { oldest, tags } = this.head;
    const tagged = Object.values(tags).map(({ sequence }) => sequence);
    return this.manifests.filter(({ sequence }) => sequence >= oldest || tagged.includes(sequence));
  }

  get hasLostManifests() {
    return this.#lost.size > 0;
  }

  async backUp() {
    const objects = new Map([...this.present].map((name) => [name, undefined]));
    for (const name of objects.keys()) objects.set(name, await super.read(name));
    return { objects, manifests: [...this.manifests], lost: new Set(this.#lost) };
  }

  /** Empties the store, and copies a backup into it. */
  async restore(backup) {
    await this.#remove([...this.present]);
    await this.copyOver(backup);
    this.manifests = [...backup.manifests];
    this.#lost = new Set(backup.lost);
    this.#noteNeeded();
  }

  /** Copies back those objects of a backup that the store no longer has. */
  async copyOver({ objects }) {
    for (const [name, bytes] of objects) {
      if (!this.present.has(name)) await super.create(name, bytes);
      this.present.add(name);
    }
  }

  /** Deletes manifests from the middle of the log. */
  async lose(manifests) {
    const names = manifests.map((manifest) => this.#names.get(manifest)[0]);
    for (const name of names) this.#lost.add(name);
    await this.#remove(names);
    this.#noteNeeded();
  }

  /** Deletes the newest manifests, if that leaves an index which needs no repair. */
  async loseNewest(count) {
    const head = this.manifests.at(-1 - count);
    const isLeft =
      head?.sequence > 1 &&
      [this.#names.get(head)[0], head.witness].every((name) => this.present.has(name));
    if (!isLeft || head.epoch !== this.head.epoch) return false;
    await this.#remove(
      this.manifests.splice(-count).map((manifest) => this.#names.get(manifest)[0]),
    );
    this.#noteNeeded();
    return true;
  }

  async #remove(names) {
    await super.delete(names);
    for (const name of names) this.present.delete(name);
  }

  #noteNeeded() {
    this.needed = new Set([...FOREIGN, ROOT_NAME, this.head.token, this.head.witness]);
    for (const names of this.retained.map((kept) => this.#names.get(kept))) {
      if (!this.#lost.has(names[0])) for (const name of names) this.needed.add(name);
    }
    for (const name of this.#promised.keys()) this.needed.delete(name);
  }

  /** Puts objects in the store that were there before the run began. */
  async inherit(objects) {
    const rescuable = [...objects.keys()].some(sequenceOf);
    for (const [name, bytes] of objects) {
      await super.create(name, bytes);
      (rescuable ? this.spared : this.present).add(name);
    }
  }

  /**
   * The live documents of a true manifest, and the deleted ones that have not been replaced, by id.
   */
  async contentsOf(manifest) {
    this.#lastSegments = segmentsOf(this.#archiveLog, manifest, this.#lastSegments);
    const contents = { docs: new Map(), deleted: new Map() };
    for (const segment of this.#lastSegments) {
      if (!this.#segments.has(segment))
        this.#segments.set(segment, await entriesOf(segment, manifest.fields));
      for (const [kind, doc] of this.#segments.get(segment)) {
        const isNew = !contents.docs.has(doc.id) && !contents.deleted.has(doc.id);
        this.#world.demand(isNew, `generation ${manifest.commit.generation} holds ${doc.id} twice`);
        contents[kind].set(doc.id, doc);
      }
    }
    return contents;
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
      if (this.spared.has(name))
        this.#world.fail(`${name} was deleted, though its index could still be rescued`);
      if (!this.present.delete(name)) continue;
      this.#world.note(`${this.location} - ${name}`);
      if (needed.has(name))
        this.#world.fail(`${name} was deleted, though a retained commit needs it`);
      if (sequenceOf(name)) this.freed++;
    }
  }

  #stored(name, bytes) {
    const world = this.#world;
    if (world.trace) world.note(`${this.location} + ${name} ${crc32(bytes)}`);
    const before = this.#archive.get(name);
    if (before && name.startsWith("data/") && Buffer.compare(before, bytes) !== 0) {
      world.fail(`${name} has been given two contents`);
    }
    this.#archive.set(name, bytes);
    this.present.add(name);
    const sequence = sequenceOf(name);
    if (!sequence) return;
    if (this.#promised.has(name)) {
      world.demand(
        Buffer.from(bytes).toString() === this.#promised.get(name),
        `${name} is not what its run has fixed`,
      );
      this.#promised.delete(name);
      return this.#noteNeeded();
    }
    if (sequence <= this.manifests.length) return world.count("manifests under a freed name");
    const manifest = parseManifest(bytes);
    this.#append(manifest);
    if (!manifest.run) return;
    // The first manifest of a run makes all the others true, before they are in the store.
    world.count("runs");
    for (const text of parseManifest(this.#archive.get(manifest.run.file)).slice(1)) {
      const later = JSON.parse(text);
      this.#promised.set(manifestName(later.index, later.sequence), text);
      this.#append(later);
    }
  }

  #append(manifest) {
    const world = this.#world;
    const { sequence } = manifest;
    const name = manifestName(manifest.index, sequence);
    if (this.#promised.size > 0 && !this.#promised.has(name))
      world.fail(`manifest ${sequence} follows a run that has holes`);
    if (sequence > 1 && manifest.recent.at(-2) !== this.head?.recent.at(-1)) {
      world.fail(`manifest ${sequence} is built on one that is not in the log`);
    }
    const batch = manifest.proposals?.batches.find((settled) => settled.sequence === sequence);
    world.count("proposals: applied", batch?.applied.length ?? 0);
    world.count("proposals: declined", batch?.declined?.length ?? 0);
    if (manifest.proposals?.forgotten > (this.head?.proposals?.forgotten ?? 0))
      world.count("records cut short");
    if (this.head) this.#checkSuccession(this.head, manifest);
    this.manifests.push(manifest);
    this.#names.set(manifest, [name, ...allFilesOf(manifest).map((file) => file.name)]);
    this.#noteNeeded();
    const { commit, oldest, epoch, swept } = manifest;
    world.note(
      `  is manifest ${sequence}: generation ${commit.generation} (${commit.kind}), oldest ${oldest}, epoch ${epoch}, swept ${swept}`,
    );
    for (const needed of this.needed) {
      if (!this.present.has(needed))
        world.fail(`manifest ${sequence} needs ${needed}, which is not in the store`);
    }
  }

  #checkSuccession(parent, { sequence, commit, replica, lease }) {
    const world = this.#world;
    const step = commit.generation - parent.commit.generation;
    world.demand(
      step >= 0 && (replica || step <= 1),
      `manifest ${sequence} moves the generation by ${step}`,
    );
    world.demand(parent.replica || !replica, `manifest ${sequence} undoes a promotion`);
    world.demand(
      !parent.replica || replica || step === 0,
      `manifest ${sequence} is a write to a replica`,
    );
    if (parent.replica && !replica) world.count("promotions");
    if (parent.lease && parent.lease.holder !== lease?.holder && (lease || step > 0))
      world.count("takeovers");
  }
}
