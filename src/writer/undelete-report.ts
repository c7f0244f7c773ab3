import { findMissing, type MissingDocument } from "../reader/dropped-documents.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import { Io } from "../store/io.js";
import { quote } from "../util/errors.js";
import type { CommitResult } from "./commit-result.js";
import type { Selection } from "./write.js";

const FROM_HISTORY =
  "Find the commit before the delete with log(), read the documents from snapshot({ at }), " +
  "and put them again. restore() takes back all later commits";

function describe([{ id, generation }, ...others]: readonly MissingDocument[]): string {
  const more = others.length > 0 ? `. "missing" lists ${others.length} more` : "";
  if (generation === undefined) {
    return (
      `the index holds no deleted document ${quote(id)}: there was none, or a merge has ` +
      `dropped it. ${FROM_HISTORY}${more}`
    );
  }
  return (
    `a merge has dropped the deleted document ${quote(id)}. Generation ${generation} still has ` +
    `it: get it from snapshot({ at: ${generation} }), and put it again${more}`
  );
}

/**
 * Adds to the result of a commit what its undeletes did not find, and where in the history it is.
 * The commit has been made, so this never fails.
 */
export async function withUndeleteReport(
  result: CommitResult,
  undeletes: readonly Selection[],
  readers: ReaderManager,
  signal: AbortSignal | undefined,
): Promise<CommitResult> {
  if (!result.applied || undeletes.length === 0 || signal?.aborted) return result;
  const ids = undeletes.flatMap((selection) => ("ids" in selection ? selection.ids : []));
  const byQuery = undeletes.some((selection) => "query" in selection);
  if (ids.length > 0 && (byQuery || result.undeleted < ids.length)) {
    const head = readers.manifestLog.trusted ?? readers.manifestLog.latest;
    const missing = await findMissing(ids, readers, head, new Io(signal)).catch(() => []);
    if (missing.length > 0) return { ...result, missing, warning: describe(missing) };
  }
  if (!byQuery || result.undeleted > 0) return result;
  const warning = `no deleted document matches: a merge may have dropped them. ${FROM_HISTORY}`;
  return { ...result, warning };
}
