import { describeDocs, describeDocument } from "./documents.js";

/** What an index holds, and what each operation does to that. */
export class State {
  /** The live documents, by id. */
  docs;
  /** The deleted documents that `undelete` would bring back, by id. */
  deleted;
  /** The generation of each tag. */
  tags;
  /** Documents that have been put since this state was copied. */
  #uncommitted = new Set();
  #choose;

  constructor(
    { docs = new Map(), deleted = new Map(), tags = new Map() } = {},
    choose = () => true,
  ) {
    this.docs = new Map(docs);
    this.deleted = new Map(deleted);
    this.tags = new Map(tags);
    this.#choose = choose;
  }

  put(doc) {
    this.docs.set(doc.id, doc);
    this.deleted.delete(doc.id);
    this.#uncommitted.add(doc.id);
  }

  delete(matches) {
    for (const doc of [...this.docs.values()].filter(matches)) {
      this.docs.delete(doc.id);
      this.deleted.set(doc.id, doc);
    }
  }

  /** A writer may drop a document of its own as soon as it is deleted. */
  undelete(matches) {
    for (const doc of [...this.deleted.values()].filter(matches)) {
      this.deleted.delete(doc.id);
      if (!this.#uncommitted.has(doc.id) || this.#choose()) this.docs.set(doc.id, doc);
    }
  }

  update(matches, values) {
    for (const doc of [...this.docs.values()].filter(matches))
      this.docs.set(doc.id, { ...doc, ...values });
  }

  /** Takes the documents of another state, or with none starts afresh. */
  reset(other = new State()) {
    this.docs = new Map(other.docs);
    this.deleted = new Map(other.deleted);
  }

  /** Every state that `apply` may make of this one. */
  *outcomes(apply) {
    for (let choices = 0, most = 0; choices < 2 ** most; choices++) {
      let asked = 0;
      const outcome = new State(this, () => ((choices >> asked++) & 1) === 0);
      apply(outcome);
      most = Math.max(most, asked);
      yield outcome;
    }
  }

  /**
   * Whether a commit holds this state. Any merge may drop deleted documents, but nothing may add to
   * them.
   */
  isHeldBy(actual) {
    const isKept = (doc) =>
      this.deleted.has(doc.id) &&
      describeDocs([this.deleted.get(doc.id)]) === describeDocument(doc);
    return this.#visible() === actual.#visible() && [...actual.deleted.values()].every(isKept);
  }

  toString() {
    return `${this.#visible()}, deleted [${describeDocs(this.deleted.values())}]`;
  }

  #visible() {
    return `[${describeDocs(this.docs.values())}], tags [${[...this.tags].sort().join(" ")}]`;
  }
}
