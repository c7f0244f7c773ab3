import type { CommitRef } from "../../index.js";
import { decodeRecord, liveRecords, refuseExport } from "../../internal.js";
import { NotFoundError, quote } from "../../util/errors.js";
import { atOption, indexCommand, type Register } from "../command.js";
import { openIndex } from "../open.js";
import { print, toJson } from "../output.js";

const OPEN_BRACE = 0x7b;

export const documentCommands: Register = (program, signal) => {
  indexCommand(program, "get", "Print one document as JSON", ["varve get ./books moby"])
    .argument("<id>", "the document's id")
    .addOption(atOption())
    .action(async (location: string, id: string, flags: { at?: CommitRef }) => {
      const index = await openIndex(location, { signal });
      const source =
        flags.at === undefined ? index : await index.snapshot({ at: flags.at, signal });
      const doc = await source.get(id, { signal });
      if (!doc) throw new NotFoundError(`${index.location}: there is no document ${quote(id)}`);
      await print(toJson(doc));
    });

  indexCommand(program, "export", "Print every document as JSON, one a line", [
    "varve export ./books > books.jsonl",
  ])
    .addOption(atOption())
    .option("--stored-only", 'export even though fields with "stored": false will be missing')
    .action(async (location: string, flags: { at?: CommitRef; storedOnly?: boolean }) => {
      const snapshot = await (await openIndex(location, { signal })).snapshot({
        at: flags.at,
        signal,
      });
      if (!flags.storedOnly) refuseExport(snapshot.reader, "--stored-only");
      const decoder = new TextDecoder();
      // Plain JSON goes out as it was stored, so that a number keeps every digit that it came with.
      const lineOf = (record: Uint8Array) =>
        record[0] === OPEN_BRACE
          ? decoder.decode(record).replace(/[\r\n]/g, " ")
          : toJson(decodeRecord(record));
      for await (const records of liveRecords(snapshot.reader, snapshot.begin({ signal }))) {
        if (records.length > 0) await print(records.map(lineOf).join("\n"));
      }
    });
};
