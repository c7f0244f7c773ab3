import type { CommitRef } from "../../index.js";
import { commitRef, indexCommand, type JsonFlag, type Register } from "../command.js";
import { openIndex } from "../open.js";
import { print, toJson } from "../output.js";

const LINES_AT_ONCE = 1000;
const SIGNS = { added: "+", changed: "~", deleted: "-" };

/**
 * An id that could be misread as it stands, such as one with a line break, is shown as a JSON
 * string.
 */
const shown = (id: string) => (/^["\s]|\s$|[\p{C}\u2028\u2029]/u.test(id) ? toJson(id) : id);

export const diffCommand: Register = (program, signal) => {
  indexCommand(
    program,
    "diff",
    "List the ids that were added (+), changed (~) and deleted (-) between two commits",
    ["varve diff ./books v1", "varve diff ./books 12 15 --json"],
  )
    .argument("<from>", "a generation, a tag or an ISO 8601 time", commitRef)
    .argument("[to]", "another (default: the newest commit)", commitRef)
    .action(
      async (location: string, from: CommitRef, to: CommitRef | undefined, flags: JsonFlag) => {
        const index = await openIndex(location, { signal });
        const lines: string[] = [];
        for await (const difference of index.diff(from, { to, signal })) {
          const line = flags.json
            ? toJson(difference)
            : `${SIGNS[difference.change]} ${shown(difference.id)}`;
          if (lines.push(line) === LINES_AT_ONCE) await print(lines.splice(0).join("\n"));
        }
        if (lines.length > 0) await print(lines.join("\n"));
      },
    );
};
