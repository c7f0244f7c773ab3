import { LONGEST_TIMER_MS } from "../../util/duration.js";

const MIB = 2 ** 20;
/** The most that the kernel's buffers hold of one request's body: Linux's default maximum. */
const SOCKET_BUFFER_BYTES = 4 * MIB;

/** A request in flight, as a `Service` sees it. Each report of progress restarts its timeout. */
export interface Attempt {
  readonly signal: AbortSignal;
  /** Reports that this many more bytes of the request's body were handed to the socket. */
  sent(bytes: number): void;
  /** Reports that some of the answer arrived. */
  received(): void;
}

interface Watched {
  /** The bytes of the request's body that may still lie in socket buffers. */
  buffered: number;
}

/**
 * Times out the requests of one Directory that make no progress. A slow transfer that keeps moving
 * may take as long as it needs.
 *
 * Bytes that were handed to a socket have not arrived yet, and Node cannot see them leave the
 * kernel's buffers. So a request that is sending waits one more timeout for each MiB that may lie
 * there. The buffers of all requests count, because they drain through the same link.
 */
export class Watchdog {
  private readonly watched = new Set<Watched>();

  constructor(private readonly timeoutMs: number) {}

  /**
   * Watches one request until `stop` is called. `extraTimeouts` is for work that the store does
   * before it answers. `expire` is told how long the request has been silent.
   */
  watch(
    signal: AbortSignal,
    extraTimeouts: number,
    expire: (silentMs: number) => void,
  ): Attempt & { stop(): void } {
    const request: Watched = { buffered: 0 };
    let timer: ReturnType<typeof setTimeout> | undefined;
    const wait = (waitedMs: number) => {
      const timeouts = 1 + extraTimeouts + (request.buffered > 0 ? this.bufferedMib() : 0);
      const allowedMs = Math.ceil(this.timeoutMs * timeouts);
      if (allowedMs <= waitedMs) return expire(waitedMs);
      // Other uploads may start or end meanwhile, so the allowance is worked out again at its end.
      const ms = Math.min(LONGEST_TIMER_MS, allowedMs - waitedMs);
      timer = setTimeout(wait, ms, waitedMs + ms);
    };
    const restart = () => {
      clearTimeout(timer);
      if (this.watched.has(request)) wait(0);
    };
    this.watched.add(request);
    restart();
    return {
      signal,
      sent(bytes) {
        request.buffered = Math.max(bytes, Math.min(SOCKET_BUFFER_BYTES, request.buffered + bytes));
        restart();
      },
      received() {
        request.buffered = 0;
        restart();
      },
      stop: () => {
        this.watched.delete(request);
        clearTimeout(timer);
      },
    };
  }

  private bufferedMib(): number {
    let bytes = 0;
    for (const { buffered } of this.watched) bytes += buffered;
    return bytes / MIB;
  }
}
