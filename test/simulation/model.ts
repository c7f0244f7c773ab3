// The model knows what was asked and what was answered. When a run has ended, every generation of
// the true chain must be the one before it with some of those calls applied: each acknowledged call
// in the generation that it was told, a call that never heard its fate in one generation at most,
// and a call that was refused in none.

import { State } from "./state.js";

/** Kinds of commit that need no call to ask for them, and then must change nothing. */
const NEUTRAL = ["create", "merge", "schema"];

function* subsets(items) {
  if (items.length === 0) return yield [];
  for (const rest of subsets(items.slice(1))) yield* [rest, [items[0], ...rest]];
}

const tagsOf = ({ tags }) =>
  new Map(Object.entries(tags).map(([name, tag]) => [name, tag.generation]));

/** What one site ought to hold. */
export class Model {
  /** The newest generation that any process has been told of. */
  acknowledged = 0;
  /** By generation, once the run has ended: a State, with its first `manifest`. */
  states = [];
  /** By generation, once the run has ended: the calls that made it. */
  owners = [];
  #site;
  #calls = [];
  /**
   * For the id of each commit and proposal: who first sent it, and which of its calls were under
   * way.
   */
  #senders = new Map();

  constructor(site) {
    this.#site = site;
  }

  /**
   * Notes a call that may commit. `apply(state)` changes a State as the call would, and
   * `yields(manifest)`, if given, must hold of the commit that it makes.
   */
  begin(process, what, { apply, yields = () => true, key = undefined, ifGeneration = undefined }) {
    const call = { process, what, apply, yields, key, ifGeneration, fate: "unknown", open: true };
    this.#calls.push(call);
    return call;
  }

  /**
   * Notes how a call ended, given what `Process.attempt` gave. A call may succeed without telling
   * its generation.
   */
  end(call, { value, error }) {
    call.open = false;
    if (error)
      call.fate =
        call.doubted || ["unknown_outcome", "crashed"].includes(error.code) ? "unknown" : "refused";
    else if (value?.generation === undefined) call.doneBy = this.#site.head.commit.generation;
    else {
      call.fate = value.applied === false ? "skipped" : "acknowledged";
      call.generation = value.generation;
      this.acknowledge(value.generation);
    }
  }

  acknowledge(generation) {
    this.acknowledged = Math.max(this.acknowledged, generation);
  }

  /** Makes a call that may commit, and notes how it ended. */
  async commit(process, what, effect, send, expected = []) {
    const call = this.begin(process, what, effect);
    const outcome = await process.attempt(what, send, ["conflict", ...expected]);
    this.end(call, outcome);
    return outcome;
  }

  sending(id, process) {
    if (this.#senders.has(id)) return;
    this.#senders.set(id, {
      process,
      calls: this.#calls.filter((call) => call.open && call.process === process),
    });
  }

  senderOf(generation) {
    return this.#senders.get(this.states[generation].manifest.commit.id)?.process;
  }

  docsAt(generation) {
    return [...this.states[generation].docs.values()];
  }

  /**
   * A replica's model is checked after that of its `source`, whose history is its own up to a
   * promotion.
   */
  async check(source = undefined) {
    const explanations = [];
    const { manifests } = this.#site;
    for (const [i, manifest] of manifests.entries()) {
      const previous = manifests[i - 1];
      const { generation } = manifest.commit;
      if (generation === previous?.commit.generation) this.#checkHousekeeping(previous, manifest);
      else {
        const state = new State({
          ...(await this.#site.contentsOf(manifest)),
          tags: tagsOf(manifest),
        });
        this.states[generation] = Object.assign(state, { manifest });
        if (manifest.replica) this.#inherit(source, generation, explanations);
        else explanations[generation] = this.#explanations(generation);
      }
    }
    this.owners = this.#assign(explanations);
    for (const call of this.#calls) this.#checkAnswer(call);
  }

  #checkHousekeeping(previous, manifest) {
    const { generation } = manifest.commit;
    const kept = ({ commit, fields, segments, tags }) =>
      JSON.stringify([commit, fields, segments, previous.replica || tags]);
    if (kept(previous) !== kept(manifest))
      throw new Error(`housekeeping changed generation ${generation}`);
    this.states[generation].tags = tagsOf(manifest);
  }

  #inherit(source, generation, explanations) {
    const [copy, original] = [this.states[generation], source.states[generation]];
    const whole = new State({ ...original, tags: copy.tags });
    if (copy.manifest.commit.id !== original?.manifest.commit.id || `${copy}` !== `${whole}`) {
      throw new Error(
        `generation ${generation} of the replica is ${copy}, and of its source ${original}`,
      );
    }
    for (let earlier = 1; earlier <= generation; earlier++)
      explanations[earlier] = [source.owners[earlier]];
  }

  #checkAnswer(call) {
    const { what, process, generation, key, fate, doneBy } = call;
    const { owners, states } = this;
    if (fate === "acknowledged" && !owners[generation]?.includes(call)) {
      throw new Error(
        `a commit was lost: ${process.name} was told that generation ${generation} holds ${what}`,
      );
    }
    if (fate === "skipped" && key && !owners[generation]?.some((owner) => owner.key === key)) {
      throw new Error(
        `${process.name} was told that generation ${generation} has the key ${key}, and it has not`,
      );
    }
    const shows = (state) =>
      [...state.outcomes(call.apply)].some((outcome) => outcome.isHeldBy(state));
    if (doneBy && !states.slice(0, doneBy + 1).some(shows)) {
      throw new Error(`a commit was lost: ${process.name} was told that ${what} is done`);
    }
  }

  /** Every list of calls that would have made this generation of the one before. */
  #explanations(generation) {
    const [before = new State(), after] = [this.states[generation - 1], this.states[generation]];
    const { commit, fields } = after.manifest;
    const lost = Object.keys(before.manifest?.fields ?? {}).find(
      (name) => !Object.hasOwn(fields, name),
    );
    if (lost && commit.kind !== "restore" && commit.kind !== "replace") {
      throw new Error(`generation ${generation} (${commit.kind}) has lost the field ${lost}`);
    }
    // A shared commit holds the calls of each proposal in turn, and at least one of each.
    const { sequence, proposals } = after.manifest;
    const shared = proposals?.batches.find((batch) => batch.sequence === sequence)?.applied;
    const { process } = this.#senders.get(commit.id);
    const senders = (shared?.map(([id]) => id) ?? [commit.id]).map((id) => this.#senders.get(id));
    const calls = senders.flatMap((sender) => sender.calls);
    const choicesOf = (sender) => {
      const isCertain = (call) => call.fate === "acknowledged" && call.generation === generation;
      return [...subsets(sender.calls.filter((call) => call.fate === "unknown"))]
        .map((doubtful) =>
          sender.calls.filter((call) => isCertain(call) || doubtful.includes(call)),
        )
        .filter((some) => !shared || some.length > 0);
    };
    const candidates = senders
      .map(choicesOf)
      .reduce(
        (lists, choices) => lists.flatMap((list) => choices.map((some) => [...list, ...some])),
        [[]],
      );
    const fits = (some) => {
      if (some.length === 0 && !NEUTRAL.includes(commit.kind)) return false;
      if (some.some(({ ifGeneration = generation - 1 }) => ifGeneration !== generation - 1))
        return false;
      const outcomes = before.outcomes((state) => some.map((call) => call.apply(state)));
      return (
        some.every((call) => call.yields(after.manifest)) &&
        [...outcomes].some((state) => state.isHeldBy(after))
      );
    };
    const found = candidates.filter((some) => new Set(some).size === some.length && fits(some));
    if (found.length > 0) return found;
    const told = calls
      .map((call) => `${call.what} (${call.fate} ${call.generation ?? ""})`)
      .join(", ");
    throw new Error(
      `no call explains generation ${generation} (${commit.kind}) by ${process.name}, so one was applied twice, in ` +
        `part or after it was refused\n  before: ${before}\n  after:  ${after}\n  calls:  ${told}`,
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
        const rest =
          !names.some((name) => used.includes(name)) && from(generation + 1, [...used, ...names]);
        if (rest) return [calls, ...rest];
      }
      return undefined;
    };
    const owners = from(1, []);
    if (!owners)
      throw new Error(`a change was applied twice, the second time in generation ${deepest}`);
    return [[], ...owners];
  }
}
