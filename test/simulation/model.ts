// The model knows what was asked and what was answered. When a run has ended, every generation of the true chain must
// be the one before it with some of those calls applied: each acknowledged call in the generation that it was told,
// a call that never heard its fate in one generation at most, and a call that was refused in none.

export const SCHEMA = { body: "text", group: "keyword", version: "number" };
export const GROUPS = ["red", "green", "blue"];
const IDS = [..."abcdefghij"];

/** Kinds of commit that no call asks for, and that must change nothing. */
const NEUTRAL = ["create", "merge", "schema"];

export const describeDocs = (docs) =>
  [...docs]
    .map(({ id, group, version, body }) => `${id}:${group}:${version}:${body}`)
    .sort()
    .join(" ");
const describe = ({ docs, tags }) => `${describeDocs(docs.values())} ${JSON.stringify([...tags].sort())}`;

function* subsets(items) {
  if (items.length === 0) return yield [];
  for (const rest of subsets(items.slice(1))) yield* [rest, [items[0], ...rest]];
}

export class Model {
  /** The newest generation that any process has been told of. */
  acknowledged = 0;
  /** By generation, once the run has ended: `{ docs, tags, manifest }`. */
  states = [];
  #world;
  #calls = [];
  /** For each manifest's id: who sent it, and which of its calls were under way. */
  #senders = new Map();
  #versions = 0;

  constructor(world) {
    this.#world = world;
  }

  anyId() {
    return this.#world.random.pick(IDS);
  }

  /** A number that no document has had, so that no two writes look alike. */
  newVersion() {
    return ++this.#versions;
  }

  newDocument(id = this.anyId()) {
    const version = this.newVersion();
    return { id, body: `word${version} common`, group: this.#world.random.pick(GROUPS), version };
  }

  /**
   * Notes a call that may commit. `apply(state, generation)` changes `state.docs` and `state.tags` as the call would.
   * Where the outcome is not the model's to know, `allows(before, after)` judges it instead.
   */
  begin(process, what, { apply = undefined, allows = undefined, key = undefined, ifGeneration = undefined }) {
    const call = { process, what, apply, allows, key, ifGeneration, fate: "unknown", open: true };
    this.#calls.push(call);
    return call;
  }

  /** Notes how a call ended, given what `Process.attempt` gave. */
  end(call, { value, error }) {
    call.open = false;
    if (error) call.fate = call.doubted || ["unknown_outcome", "crashed"].includes(error.code) ? "unknown" : "refused";
    else if (value?.generation === undefined) call.fate = "unknown";
    else {
      call.fate = value.applied === false ? "skipped" : "acknowledged";
      call.generation = value.generation;
      this.acknowledged = Math.max(this.acknowledged, value.generation);
    }
  }

  /** Makes a call that may commit, and notes how it ended. */
  async commit(process, what, effect, send, expected = []) {
    const call = this.begin(process, what, effect);
    const outcome = await process.attempt(what, send, ["conflict", ...expected]);
    this.end(call, outcome);
    return outcome;
  }

  sending(manifest, process) {
    const id = manifest.recent.at(-1);
    if (this.#senders.has(id)) return;
    this.#senders.set(id, { process, calls: this.#calls.filter((call) => call.open && call.process === process) });
  }

  senderOf(generation) {
    return this.#senders.get(this.states[generation].manifest.commit.id)?.process;
  }

  /** Checks, once the states are known, that `docs` are those of a generation, or those of them that pass `filter`. */
  saw(process, generation, docs, filter = () => true) {
    this.#world.atEnd.push(() => {
      const [seen, state] = [describeDocs(docs), this.states[generation]];
      const expected = state && describeDocs([...state.docs.values()].filter(filter));
      this.#world.demand(
        seen === expected,
        `${process.name} saw [${seen}] at generation ${generation}, not [${expected}]`,
      );
    });
  }

  async check() {
    const { site } = this.#world;
    for (const manifest of site.chain) {
      const tags = new Map(Object.entries(manifest.tags).map(([name, tag]) => [name, tag.generation]));
      const known = this.states[manifest.commit.generation];
      if (!known) this.states[manifest.commit.generation] = { docs: await site.documentsOf(manifest), tags, manifest };
      else if (JSON.stringify(known.manifest.segments) !== JSON.stringify(manifest.segments)) {
        throw new Error(`housekeeping changed generation ${manifest.commit.generation}`);
      }
    }
    const owners = this.#assign(this.states.map((_, generation) => this.#explanations(generation)));
    for (const call of this.#calls) {
      const { what, process, generation, key } = call;
      if (call.fate === "acknowledged" && !owners[generation]?.includes(call)) {
        throw new Error(`a commit was lost: ${process.name} was told that generation ${generation} holds ${what}`);
      }
      if (call.fate === "skipped" && key && !owners[generation]?.some((owner) => owner.key === key)) {
        throw new Error(`${process.name} was told that generation ${generation} has the key ${key}, and it has not`);
      }
    }
  }

  /** Every list of calls that would have made this generation of the one before. */
  #explanations(generation) {
    const [before, after] = [
      this.states[generation - 1] ?? { docs: new Map(), tags: new Map() },
      this.states[generation],
    ];
    const { id, kind } = after.manifest.commit;
    const { process, calls } = this.#senders.get(id);
    const certain = calls.filter((call) => call.fate === "acknowledged" && call.generation === generation);
    const fits = (some) => {
      if (some.length === 0 && !NEUTRAL.includes(kind)) return false;
      if (some.some(({ ifGeneration = generation - 1 }) => ifGeneration !== generation - 1)) return false;
      if (some.some((call) => call.allows)) return some.length === 1 && some[0].allows(before, after);
      const state = { docs: new Map(before.docs), tags: new Map(before.tags) };
      for (const call of some) call.apply(state, generation);
      return describe(state) === describe(after);
    };
    const found = [...subsets(calls.filter((call) => call.fate === "unknown"))]
      .map((doubtful) => calls.filter((call) => certain.includes(call) || doubtful.includes(call)))
      .filter(fits);
    if (found.length > 0) return found;
    const told = calls.map((call) => `${call.what} (${call.fate} ${call.generation ?? ""})`).join(", ");
    throw new Error(
      `no call explains generation ${generation} (${kind}) by ${process.name}, so one was applied twice, in part or ` +
        `after it was refused\n  before: ${describe(before)}\n  after:  ${describe(after)}\n  calls:  ${told}`,
    );
  }

  /** Picks an explanation for every generation, such that no call and no key is used twice. */
  #assign(explanations) {
    let deepest = 1;
    const from = (generation, used) => {
      if (generation >= explanations.length) return [];
      deepest = Math.max(deepest, generation);
      for (const calls of explanations[generation]) {
        const names = calls.map((call) => call.key ?? call);
        const rest = !names.some((name) => used.includes(name)) && from(generation + 1, [...used, ...names]);
        if (rest) return [calls, ...rest];
      }
      return undefined;
    };
    const owners = from(1, []);
    if (!owners) throw new Error(`a change was applied twice, the second time in generation ${deepest}`);
    return [[], ...owners];
  }
}
