import { constants, createReadStream, openSync, type Stats } from "node:fs";
import type { Readable } from "node:stream";
import { untilAborted } from "../../util/chunks.js";
import type { Format } from "../options.js";
import { Spool } from "../spool.js";
import type { Input } from "./input.js";

export function pipeInput(
  name: string,
  format: Format | undefined,
  open: () => Promise<Readable>,
  signal: AbortSignal,
): Input {
  let stream: Readable | undefined;
  const spool = new Spool(
    untilAborted(
      (async function* () {
        stream = await open();
        yield* stream;
      })(),
      signal,
    ),
  );
  const close = () => {
    stream?.destroy();
    return spool.close();
  };
  return {
    name,
    id: undefined,
    format,
    inFolder: false,
    size: Number.NaN,
    read: (again) => spool.read(again),
    close,
  };
}

/** A named pipe is read as a socket, since Ctrl-C could not interrupt a file read that waits. */
export async function openPipe(path: string, stats: Stats): Promise<Readable> {
  if (!stats.isFIFO()) return createReadStream(path);
  const { Socket } = await import("node:net");
  return new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    readable: true,
    writable: false,
  });
}
