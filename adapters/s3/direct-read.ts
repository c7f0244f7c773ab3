// Node's HTTP client puts every 64 KiB of a body in new memory twice, and a replication would spend
// more time on collecting that than on anything else. So a large range is read from its socket
// straight into the caller's memory. This knows only the plainest answer of an endpoint without
// TLS, and leaves every other case to the SDK.

import { connect } from "node:net";
import { buildQueryString } from "@smithy/core/protocols";

const LONGEST_HEAD = 16 * 1024;

/** A request that the SDK has addressed and signed. */
export interface SignedGet {
  protocol: string;
  hostname: string;
  port?: number;
  username?: string;
  path: string;
  query: Record<string, string | string[] | null>;
  headers: Record<string, string>;
}

/**
 * Whether the body of exactly `into`'s length arrived. Nothing is written to `into` after that is
 * known.
 */
export function readDirectly(
  request: SignedGet,
  into: Uint8Array,
  signal: AbortSignal,
): Promise<boolean> {
  const sent = headOf(request);
  if (sent === undefined || signal.aborted) return Promise.resolve(false);
  return new Promise((resolve) => {
    const head = Buffer.allocUnsafeSlow(LONGEST_HEAD);
    let target: Uint8Array = head;
    let filled = 0;
    const end = () => {
      socket.destroy();
      signal.removeEventListener("abort", end);
      resolve(target === into && filled === into.length);
    };
    const received = (count: number) => {
      filled += count;
      const blankLine = target === head ? head.subarray(0, filled).indexOf("\r\n\r\n") : -1;
      if (blankLine >= 0) {
        const early = head.subarray(blankLine + 4, filled).subarray(0, into.length);
        if (!announces(head.toString("latin1", 0, blankLine + 2), into.length)) return end();
        into.set(early);
        [target, filled] = [into, early.length];
      }
      if (filled === target.length) end();
    };
    const socket = connect({
      host: request.hostname.replace(/^\[|\]$/g, ""),
      port: request.port ?? 80,
      onread: {
        buffer: () => target.subarray(filled),
        callback(count) {
          received(count);
          return true;
        },
      },
    });
    signal.addEventListener("abort", end);
    socket.on("error", end).on("close", end).write(sent);
  });
}

function headOf({ protocol, username, path, query, headers }: SignedGet): string | undefined {
  const search = buildQueryString(query);
  const lines = [
    `GET ${path}${search && `?${search}`} HTTP/1.1`,
    ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`),
    "connection: close",
  ];
  const isPlain = protocol === "http:" && !username && lines.every((line) => /^[ -~]+$/.test(line));
  return isPlain ? `${lines.join("\r\n")}\r\n\r\n` : undefined;
}

function announces(head: string, length: number): boolean {
  return (
    /^HTTP\/1\.[01] 206\b/.test(head) &&
    new RegExp(`\r\ncontent-length: *${length} *\r\n`, "i").test(head) &&
    !/\r\ntransfer-encoding:/i.test(head)
  );
}
