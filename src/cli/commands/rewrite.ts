import { indexCommand, type JsonFlag, type Register, report, wholeNumber } from "../command.js";
import { openIndex } from "../open.js";

export const rewriteCommands: Register = (program, signal) => {
  indexCommand(program, "merge", "Merge segments, and drop deleted documents", ["varve merge ./books --max-segments 4"])
    .option("--max-segments <n>", "how many segments may be left (default: 1)", wholeNumber(1))
    .action(async (location: string, flags: JsonFlag & { maxSegments?: number }) => {
      const index = await openIndex(location, { signal });
      const result = await index.merge({ maxSegments: flags.maxSegments, signal });
      await report(
        flags,
        result,
        () => `${result.applied ? "Merged" : "Nothing to merge"}: generation ${result.generation}`,
      );
      await index.close();
    });
};
