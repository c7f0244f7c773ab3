import { yieldToEventLoop } from "./platform.js";

/** The calls that wait in `takeTurn`, in the order in which they came. */
const PAUSED_SEARCHES = new Set<object>();
/**
 * The first in line leaves it within two turns. After this many it is taken to have been frozen.
 */
const STALE_TURNS = 4;

/**
 * Waits for a turn of the event loop in which no other waiting call goes on. If all resumed in one
 * turn, timers and sockets would wait for all of them. Each caller polls with its
 * own callback, because some runtimes let no request resolve the promises of another.
 */
export async function takeTurn(
  signal: AbortSignal | undefined,
  waiting = PAUSED_SEARCHES,
): Promise<void> {
  const ticket = {};
  waiting.add(ticket);
  let before: object | undefined;
  for (let turns = 0; !signal?.aborted; ) {
    const [first = ticket] = waiting;
    await yieldToEventLoop();
    if (first === ticket) break;
    turns = first === before ? turns + 1 : 0;
    if (turns >= STALE_TURNS) waiting.delete(first);
    before = first;
  }
  waiting.delete(ticket);
}
