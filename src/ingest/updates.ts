import type { IndexReader } from "../api/index-reader.js";
import type { Writer } from "../api/writer.js";
import { type Fields, isUnstored } from "../schema/schema.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { withId } from "./ids.js";
import type { Members, UpdateRecord } from "./records.js";

const MAX_RECENT = 10_000;

/** As Elasticsearch merges: objects member by member, and anything else as a whole. */
function merged(doc: Members, changes: Members): Members {
  const entries = Object.entries(changes).map(([key, value]) => {
    const old = Object.hasOwn(doc, key) ? doc[key] : undefined;
    return [key, isRecord(old) && isRecord(value) ? merged(old, value) : value];
  });
  return { ...doc, ...Object.fromEntries(entries) };
}

/**
 * Turns the updates of a bulk file into whole documents. Opening a reader on the writer costs a
 * flush, so one reader serves many updates, and the changes made since are remembered beside it.
 */
export class Updates {
  private reader: IndexReader | undefined;
  /** The documents put since the reader was opened. `undefined` stands for a deleted one. */
  private readonly recent = new Map<string, Members | undefined>();

  constructor(
    private readonly writer: Writer,
    private readonly fields: Fields,
    private readonly signal: AbortSignal,
  ) {}

  /** To be called after each put and delete. */
  changed(id: string, doc: Members | undefined): void {
    if (this.reader && this.recent.size <= MAX_RECENT) this.recent.set(id, doc);
  }

  async resolve({ update: id, fields, upsert }: UpdateRecord): Promise<Members> {
    const { signal, recent } = this;
    if (Object.values(this.fields).some(isUnstored))
      throw new InvalidInputError(
        `the update of ${quote(id)} would lose the fields that are not stored`,
      );
    if (recent.size > MAX_RECENT) await this.close();
    this.reader ??= await this.writer.reader({ signal });
    const doc = recent.has(id) ? recent.get(id) : await this.reader.get(id, { signal });
    if (doc) return withId(merged(doc, fields), id);
    if (upsert) return withId(upsert, id);
    throw new InvalidInputError(`there is no document ${quote(id)} to update`);
  }

  async close(): Promise<void> {
    await this.reader?.close();
    this.reader = undefined;
    this.recent.clear();
  }
}
