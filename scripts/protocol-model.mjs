// A randomized model of the protocol in docs/consistency.md: no bytes and no clocks, only names. It
// shares no code with the engine, and runs far more schedules than the simulation can. Actors stall
// for long stretches, listings are stale, a create may land unanswered or late, and a collection
// keeps any stretch of history, as a wrong clock would make it.
const GUARDS = [
  "read-back",
  "witness",
  "sweep-check",
  "pins",
  "tag-files",
  "proposal-once",
  "proposal-lapse",
  "proposal-record",
  "withdrawal",
  "finish-run",
];
const [runs = "20000", without] = process.argv.slice(2);
if (!/^\d+$/.test(runs) || (without && !GUARDS.includes(without))) {
  console.error(
    `usage: node scripts/protocol-model.mjs [RUNS] [GUARD to remove: ${GUARDS.join(", ")}]`,
  );
  process.exit(2);
}
const RECENT = 6;
/** How many manifests may apply a proposal, and how many remember that one did. */
const [WINDOW, RECORD] = [3, 5];

let state;
let serial;
let actors;
let violation;
function random() {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return state / 2 ** 32;
}
const pick = (items) => items[Math.floor(random() * items.length)];
const range = (from, to) => Array.from({ length: Math.max(0, to - from) }, (_, i) => from + i);
const spawn = (run) => actors.push({ run, wake: 0 });
function demand(condition, problem) {
  if (!condition) violation ??= problem;
}

/** A data file is named CONTENT@EPOCH, and a replica's copy CONTENT@EPOCH@GENERATION. */
const contentOf = (name) => name.split("@")[0];
const epochOf = (name) => Number(name.split("@")[1]);
const retains = (head, sequence) => sequence >= head.oldest || head.tag === sequence;
const isSwept = (name, base) => without !== "sweep-check" && epochOf(name) <= base.swept;

function successor(base, { pinned, batch, ...change }) {
  const sequence = base.sequence + 1;
  const manifest = { ...base, calls: [], run: undefined, ...change, sequence, witness: base.token };
  pinned ||= manifest.files.some(
    (name) => !base.files.includes(name) && epochOf(name) < base.epoch,
  );
  manifest.pins = [...base.pins, ...(pinned && without !== "pins" ? [sequence] : [])];
  manifest.pins = manifest.pins.filter((pin) => pin > manifest.oldest);
  manifest.recent = [...base.recent, ++serial].slice(-RECENT);
  manifest.batches = [...base.batches, ...(batch ? [{ ...batch, sequence }] : [])];
  manifest.batches = manifest.batches.filter((kept) => kept.sequence > sequence - RECORD);
  return manifest;
}

/** A proposal's `call` is a serial number, and so stands for its time too. */
function fateOf({ call, after, generation }, head) {
  const since = head.batches.filter(({ sequence }) => sequence > after);
  if (since.some(({ applied }) => applied.includes(call))) return "applied";
  if (since.some(({ declined }) => declined === call)) return "declined";
  if (after < head.sequence - RECORD && without !== "proposal-record") return "forgotten";
  const shared = since.filter(({ applied }) => applied.length > 0);
  const isOvertaken =
    head.generation !== generation + shared.length ||
    shared.some(({ applied }) => applied.at(-1) > call);
  return head.sequence < after + WINDOW && !isOvertaken ? "pending" : "lapsed";
}

class Store {
  /** The first manifest ever stored under a sequence is the true one. */
  chain = [
    {
      sequence: 1,
      generation: 1,
      recent: [0],
      token: "t",
      witness: "t",
      retired: [],
      epoch: 1,
      swept: 0,
      oldest: 1,
    },
  ].map((root) => ({ ...root, pins: [], files: [], batches: [] }));
  manifests = new Map([[1, this.chain[0]]]);
  listings = [[1]];
  tokens = new Set(["t"]);
  files = new Set();
  proposals = new Set();
  /** Turns and claims. They are only hints, so the model ignores one as often as it obeys one. */
  hints = new Set();
  /** The manifests that a run has fixed, and that nobody has created yet. */
  promised = new Set();

  put(manifest) {
    if (this.manifests.has(manifest.sequence)) return false;
    this.manifests.set(manifest.sequence, manifest);
    this.listings.push([...this.manifests.keys()]);
    const fixed = this.chain[manifest.sequence - 1];
    if (this.promised.delete(fixed)) demand(fixed === manifest, "a run was overwritten");
    if (fixed) return true;
    demand(
      manifest.recent.at(-2) === this.chain.at(-1).recent.at(-1),
      "a commit was built on a false one",
    );
    this.chain.push(manifest, ...(manifest.run ?? []));
    for (const later of manifest.run ?? []) this.promised.add(later);
    this.check();
    return true;
  }

  check() {
    for (const manifest of this.chain) {
      if (!retains(this.chain.at(-1), manifest.sequence)) continue;
      demand(
        this.manifests.get(manifest.sequence) === manifest || this.promised.has(manifest),
        "a retained manifest was deleted",
      );
      demand(
        manifest.files.every((name) => this.files.has(name)),
        "a retained commit names a deleted file",
      );
    }
  }

  witnessed(manifest) {
    return without === "witness" || this.tokens.has(manifest.witness);
  }

  *land(manifest) {
    yield;
    this.put(manifest);
  }

  *create(manifest) {
    for (;;) {
      yield;
      const fate = random();
      if (fate < 0.15) this.put(manifest);
      else if (fate < 0.3) spawn(this.land(manifest));
      else return this.put(manifest);
    }
  }

  *newest(atLeast = 1) {
    for (;;) {
      yield;
      const sequence = Math.max(...(random() < 0.3 ? pick(this.listings) : this.listings.at(-1)));
      yield;
      const manifest = this.manifests.get(sequence);
      yield;
      if (sequence < atLeast || !manifest || !this.witnessed(manifest)) continue;
      demand(manifest === this.chain[sequence - 1], "a false manifest was trusted");
      return manifest;
    }
  }

  /**
   * Reads manifests that `head` retains. They count only if its witness is still there afterwards.
   */
  *lookBack(head, sequences) {
    yield;
    const found = sequences.map((sequence) => this.manifests.get(sequence));
    yield;
    if (found.includes(undefined) || !this.witnessed(head)) return undefined;
    for (const manifest of found)
      demand(manifest === this.chain[manifest.sequence - 1], "a false manifest was trusted");
    return found;
  }

  /** Takes a turn or a claim. It fails if somebody has it, unless that one seems to have lapsed. */
  *claim(name) {
    yield;
    const isFree = !this.hints.has(name) || random() < 0.3;
    this.hints.add(name);
    return isFree;
  }

  /** The newest manifest, after finishing the run that it is a part of. */
  *base(atLeast = 1) {
    for (;;) {
      const head = yield* this.newest(atLeast);
      if (!head.run || without === "finish-run") return head;
      for (const manifest of [...head.run.slice(0, -1).sort(() => random() - 0.5), head.run.at(-1)])
        yield* this.create(manifest);
    }
  }

  /** Gives the new manifest, "lost" or "unknown". With `later` changes, it begins a run. */
  *commit(base, change, later = []) {
    const manifest = successor(base, change);
    const [sequence, id] = [manifest.sequence, manifest.recent.at(-1)];
    const run = [];
    for (const next of later) run.push(successor(run.at(-1) ?? manifest, next));
    for (const member of [manifest, ...run].slice(0, -1)) member.run = run;
    const created = yield* this.create(manifest);
    if (!created && without === "read-back") return "lost";
    yield;
    const owner = created ? manifest : this.manifests.get(sequence);
    yield;
    if (owner && this.witnessed(manifest)) return owner === manifest ? manifest : "lost";
    const head = yield* this.newest(sequence);
    const ownerId = head.recent.at(sequence - head.sequence - 1);
    return ownerId === undefined ? "unknown" : ownerId === id ? manifest : "lost";
  }

  /** Proposes again after each lost race, and notes the call if it is acknowledged. */
  *transact(acknowledged, propose) {
    for (const call = ++serial; ; ) {
      const base = yield* this.base();
      const { later, ...change } = (yield* propose(base)) ?? { none: true };
      if (change.none) return;
      const result = yield* this.commit(
        base,
        { generation: base.generation + 1, calls: [call], ...change },
        later,
      );
      if (result === "lost") continue;
      if (result !== "unknown") acknowledged.push(call);
      return;
    }
  }
}

function* writer(store, acknowledged) {
  let name;
  yield* store.transact(acknowledged, function* (base) {
    if (!name || isSwept(name, base)) {
      yield;
      name = `${++serial}@${base.epoch}`;
      store.files.add(name);
    }
    return { files: [...base.files.slice(-1), name] };
  });
}

/** Applies the proposals that a listing shows, which may be stale, and the leader's own. */
function* lead(store, base, own) {
  yield;
  const listed = [...store.proposals].filter(() => random() < 0.8);
  const allowed = { "proposal-once": "applied", "proposal-lapse": "lapsed" }[without];
  const applied = [...new Set([...listed, own])]
    .filter(
      (proposal) =>
        proposal.after <= base.sequence && ["pending", allowed].includes(fateOf(proposal, base)),
    )
    .map(({ call }) => call)
    .sort((a, b) => a - b);
  yield;
  const name = `${++serial}@${base.epoch}`;
  store.files.add(name);
  const files = [...base.files.slice(-1), name];
  yield* store.commit(base, {
    generation: base.generation + 1,
    files,
    calls: applied,
    batch: { applied },
  });
}

/** Leaves a proposal, and waits, leads, withdraws it or dies. `told` gets what its caller hears. */
function* proposer(store, told) {
  const { sequence: after, generation } = yield* store.newest();
  const proposal = { call: ++serial, after, generation };
  const { call } = proposal;
  spawn(
    (function* () {
      yield;
      store.proposals.add(proposal);
    })(),
  );
  for (;;) {
    const head = yield* store.newest(after);
    let fate = fateOf(proposal, head);
    if (fate === "forgotten") {
      const [last] = (yield* store.lookBack(head, [Math.max(head.oldest, after + WINDOW)])) ?? [];
      fate = last ? fateOf(proposal, last) : fate;
    }
    if (fate === "applied") return told.acknowledged.push(call);
    if (fate === "forgotten") return;
    if (fate !== "pending") return told.refused.push(call);
    const mishap = random();
    if (mishap < 0.05) return;
    if (mishap < 0.2 && without === "withdrawal") return told.refused.push(call);
    if (mishap < 0.2) yield* store.commit(head, { batch: { applied: [], declined: call } });
    else if (yield* store.claim(`turn ${head.sequence}`)) yield* lead(store, head, proposal);
  }
}

/** Moves or removes the one tag, or restores a retained commit. */
function* historian(store, acknowledged) {
  yield* store.transact(acknowledged, function* (base) {
    if (random() < 0.25) return { tag: undefined };
    const sequence =
      base.tag && random() < 0.5 ? base.tag : pick(range(base.oldest, base.sequence + 1));
    const [found] = (yield* store.lookBack(base, [sequence])) ?? [];
    return found && (random() < 0.5 ? { tag: sequence } : { files: found.files, pinned: true });
  });
}

function* plan(store, base) {
  const keepsNothing = random() < 0.5;
  const first = keepsNothing ? base.sequence : pick(range(base.oldest, base.sequence + 1));
  const tagged = base.tag && without !== "tag-files" ? [base.tag] : [];
  const keepers = [first, ...tagged, ...base.pins.filter((pin) => pin > first)];
  const read = yield* store.lookBack(base, [...keepers, ...range(base.oldest, first)]);
  if (!read) return undefined;
  const filesOf = (manifests) => manifests.flatMap(({ files }) => files);
  return {
    base,
    oldest: keepsNothing ? base.sequence + 1 : first,
    swept: keepsNothing ? base.epoch : Math.max(base.swept, read[0].epoch - 1),
    needed: filesOf(read.slice(0, keepers.length)),
    expired: filesOf(read.slice(keepers.length)),
  };
}

function* deleteEach(store, objects, names) {
  for (const name of names.sort(() => random() - 0.5)) {
    yield;
    objects.delete(name);
    store.listings.push([...store.manifests.keys()]);
    store.check();
  }
}

function* collector(store) {
  const basis = ({ epoch, tag, pins }) => String([epoch, tag, pins]);
  let [planned, done] = [undefined, "lost"];
  if (!(yield* store.claim(`gc ${store.chain.at(-1).epoch}`))) return;
  while (done === "lost") {
    const base = yield* store.base(planned?.base.sequence);
    // A plan outlasts ordinary commits, unless it sweeps the epoch that they wrote in.
    if (!(planned?.swept < base.epoch && basis(base) === basis(planned.base)))
      planned = yield* plan(store, base);
    if (!planned) continue;
    const { oldest, swept } = planned;
    const token = `t${++serial}`;
    store.tokens.add(token);
    const stale = base.retired.filter((name) => name !== base.witness);
    yield* deleteEach(store, store.tokens, stale);
    const retired = [base.witness, base.token];
    done = yield* store.commit(base, { token, retired, epoch: base.epoch + 1, oldest, swept });
  }
  // Whoever takes the next sequence, its witness is the new token.
  if (done === "unknown" || (yield* store.commit(done, {})) === "unknown") return;
  yield* deleteEach(store, store.tokens, [...done.retired]);
  const { needed, expired, swept } = planned;
  const isGarbage = (name) =>
    !needed.includes(name) && (epochOf(name) <= swept || expired.includes(name));
  yield* deleteEach(store, store.files, [...store.files].filter(isGarbage));
  const freed = [...store.manifests.keys()].filter(
    (sequence) => sequence > 1 && !retains(done, sequence),
  );
  yield* deleteEach(store, store.manifests, freed);
}

/** One more committer to the replica's own chain. Two of them give a copy the same name. */
function* replicator(source, replica) {
  const head = yield* source.newest();
  const waiting = new Map();
  yield* replica.transact([], function* (base) {
    if (base.generation >= head.generation) return undefined;
    const change = { generation: head.generation, calls: [], files: [] };
    for (const original of head.files) {
      let name = base.files.find((held) => contentOf(held) === contentOf(original));
      const earlier = waiting.get(original);
      if (!name && earlier && !isSwept(earlier.name, base)) {
        // The other replicator may have committed this name since. Then no manifest that held it
        // may have expired.
        const moved = base.generation !== earlier.base.generation;
        if (!moved || base.oldest <= earlier.base.sequence + 1) name = earlier.name;
        change.pinned ||= moved;
      }
      if (!name) {
        yield;
        if (!source.files.has(original)) return undefined;
        name = `${contentOf(original)}@${base.epoch}@${base.generation}`;
        yield;
        replica.files.add(name);
        waiting.set(original, { name, base });
      }
      change.files.push(name);
    }
    // What a run holds does not matter here, only that it is fixed.
    return { ...change, later: range(0, pick([0, 0, 2, 3])).map(() => ({})) };
  });
}

function* repeat(times, actor, ...args) {
  for (let i = 0; i < times; i++) yield* actor(...args);
}

function run(seed) {
  [state, serial, actors, violation] = [seed * 7919, 0, [], undefined];
  const [source, replica, acknowledged] = [new Store(), new Store(), []];
  for (let i = 0; i < 2; i++) {
    spawn(repeat(5, writer, source, acknowledged));
    spawn(repeat(3, collector, source));
    spawn(repeat(5, replicator, source, replica));
  }
  const refused = [];
  for (let i = 0; i < 4; i++) spawn(repeat(3, proposer, source, { acknowledged, refused }));
  spawn(repeat(6, historian, source, acknowledged));
  spawn(repeat(4, collector, replica));
  for (let step = 0; actors.length > 0 && !violation; step++) {
    const actor = pick(actors);
    if (actor.wake > step) continue;
    if (random() < 0.04) actor.wake = step + random() * 600;
    else if (actor.run.next().done) actors.splice(actors.indexOf(actor), 1);
  }
  const calls = source.chain.flatMap((manifest) => manifest.calls ?? []);
  demand(!refused.some((call) => calls.includes(call)), "a refused change was applied");
  demand(new Set(calls).size === calls.length, "a change was applied twice");
  demand(
    acknowledged.every((call) => calls.includes(call)),
    "an acknowledged commit was lost",
  );
  for (const [i, { generation, files }] of replica.chain.entries()) {
    const original = source.chain.find((manifest) => manifest.generation === generation);
    demand(
      String(files.map(contentOf)) === String(original?.files.map(contentOf)),
      "a replica differs from its source",
    );
    demand(generation >= (replica.chain[i - 1]?.generation ?? 1), "a replica went back");
  }
  return violation ?? "safe";
}

const outcomes = {};
for (let seed = 1; seed <= runs; seed++) {
  const outcome = run(seed);
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
}
console.log(JSON.stringify(outcomes, undefined, 2));
process.exitCode = outcomes.safe === Number(runs) ? 0 : 1;
