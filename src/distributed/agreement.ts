// Answers the questions that shares put to their peers (search/peers.ts). A worker keeps nothing
// between requests, so a share that meets a question without an answer stops, and returns its own
// tallies. The coordinator puts those together, and sends the same step again with the answers.
// What the share had read is then in its cache.

import { addressKey, type Entry, leaders, type Peers, type Tally } from "../search/peers.js";
import { ConflictError, InvalidInputError } from "../util/errors.js";
import type { Agreed, Questions, Task } from "./protocol.js";
import { toWire } from "./wire.js";

/** Stops the part of a search that has asked. */
class Unanswered extends Error {}

/** Waits for a part of a search. It gives `undefined` if the part has stopped at a question. */
export async function untilQuestion<T>(part: Promise<T>): Promise<T | undefined> {
  try {
    return await part;
  } catch (error) {
    if (error instanceof Unanswered) return undefined;
    throw error;
  }
}

/** One share's side, in one request. */
export class Agreement {
  private readonly open = new Map<string, Tally[]>();
  private readonly answers: ReadonlyMap<string, readonly Entry[][]>;

  constructor(private readonly task: Task) {
    this.answers = new Map(task.agreed);
  }

  /** The questions that the share has stopped at, if any. */
  get questions(): Questions | undefined {
    return this.open.size > 0 ? { questions: [...this.open] } : undefined;
  }

  /** Facets may run the query with other filters too, and each such run has its own questions. */
  readonly peers = (filter: unknown): Peers => ({
    agree: (name, questions) => {
      const key = JSON.stringify([name, toWire(filter)]);
      const answers = this.answers.get(key);
      if (answers?.length === questions.length) {
        for (const [i, { settle }] of questions.entries()) settle(answers[i]);
        return;
      }
      if (answers || this.task.step === "fetch")
        throw new InvalidInputError("the task lacks the outcome of an earlier step");
      this.open.set(
        key,
        questions.map(({ settle: _, ...tally }) => tally),
      );
      throw new Unanswered();
    },
    keyOf: (leaf, doc) => addressKey(this.task.leaves[leaf], doc),
  });
}

export const hasQuestions = (outcome: object): outcome is Questions => "questions" in outcome;

/** The coordinator's side. `known` are the answers that the shares have been given already. */
export function answer(outcomes: readonly object[], known: Agreed): Agreed {
  const shares = outcomes.map((each) => new Map(hasQuestions(each) ? each.questions : []));
  const keys = new Set(shares.flatMap((share) => [...share.keys()]));
  return Array.from(keys, (key) => {
    const lists = shares.map((share) => share.get(key) ?? []);
    const [first] = lists;
    if (
      known.some(([other]) => other === key) ||
      lists.some(({ length }) => length !== first.length)
    )
      throw new ConflictError(
        "the workers analyze the query differently: run one release everywhere",
      );
    const answers = first.map(({ limit, lastOnly }, i) =>
      leaders(
        lists.flatMap((tallies) => tallies[i].entries),
        limit,
      ).slice(lastOnly ? limit - 1 : 0),
    );
    return [key, answers];
  });
}
