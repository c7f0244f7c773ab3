import type { Agent } from "node:http";

/** Closes the sockets that wait in an agent's pool. Those in use stay open. */
export function closeIdleSockets(agent: Agent | undefined): void {
  for (const socket of Object.values(agent?.freeSockets ?? {}).flat()) socket?.destroy();
}
