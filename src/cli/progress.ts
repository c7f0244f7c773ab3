import { harmless, oneLine } from "./output.js";

const WIDTH = 24;
const INTERVAL_MS = 100;

/** A bar on standard error, drawn only on a terminal. */
export class Progress {
  private drawnAt = Number.NEGATIVE_INFINITY;

  /** `share` runs from 0 to 1, and is left out when the end is not known. */
  update(share: number | undefined, label: () => string): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnAt < INTERVAL_MS) return;
    this.drawnAt = performance.now();
    const done = Math.min(1, share ?? 0);
    const bar =
      share === undefined
        ? ""
        : `${"█".repeat(done * WIDTH).padEnd(WIDTH, "░")} ${Math.floor(done * 100)}% `;
    process.stderr.write(
      `\r${`${bar}${harmless(oneLine(label()))}`.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`,
    );
  }

  clear(): void {
    if (Number.isFinite(this.drawnAt)) process.stderr.write("\r\x1b[K");
    this.drawnAt = Number.NEGATIVE_INFINITY;
  }
}
