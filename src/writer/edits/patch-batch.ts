import pLimit from "p-limit";
import { setField } from "../../schema/edit.js";
import { checkId, RewrittenDocument } from "../../schema/prepare.js";
import { validateDocument } from "../../schema/record.js";
import { type Fields, ID_FIELD, type TextField } from "../../schema/schema.js";
import { unstoredFields } from "../../schema/unstored.js";
import { copyValue } from "../../schema/value-copier.js";
import type { Io } from "../../store/io.js";
import { InvalidInputError, NotFoundError, quote } from "../../util/errors.js";
import { type Original, readOriginal, type StageChanges } from "./patch-source.js";

const READS_AT_ONCE = 256;

/** One call of `patch` as plain data. */
export interface PatchRequest {
  readonly type: "patch";
  readonly id: string;
  /** New values by dotted name. `null` removes one. */
  readonly changes: readonly (readonly [name: string, value: unknown])[];
}

/** Checks and copies the arguments of `patch`. */
export function patchRequest(givenId: unknown, given: unknown): PatchRequest {
  const id = checkId(givenId);
  const isObject = Object.prototype.toString.call(given) === "[object Object]";
  const members = isObject
    ? Object.entries(copyValue(given as object)).filter(([, value]) => value !== undefined)
    : [];
  if (members.length === 0)
    throw new InvalidInputError(
      `patch: the changes are an object with at least one field, not ${quote(given)}`,
    );
  if (
    members.some(([name, value]) => name === ID_FIELD && (value === null || checkId(value) !== id))
  )
    throw new InvalidInputError(
      `patch: the id of ${quote(id)} cannot change. Put the document under its new id, and delete the old one`,
    );
  validateDocument(Object.fromEntries(members), id);
  return { type: "patch", id, changes: members.filter(([name]) => name !== ID_FIELD) };
}

/**
 * The `stored: false` fields in which a document may have text, which putting it again would lose.
 */
async function unstoredIn({ leaf, doc }: Original, fields: Fields, io: Io): Promise<string[]> {
  const names = unstoredFields(fields);
  const mayHave = async (name: string) => {
    const { norms, keyword } = fields[name] as TextField;
    if (keyword) return true;
    const terms = leaf.terms(name);
    return terms !== undefined && (norms === false || (await terms.norms(io))?.[doc] !== 0);
  };
  const having = await Promise.all(names.map(mayHave));
  return names.filter((_, i) => having[i]);
}

/** A document as the patches so far have left it. */
interface Patched extends Pick<Original, "document" | "record"> {
  /** The fields whose text is indexed, but missing from `document`. */
  readonly unstored: readonly string[];
}

function applyPatch(
  { document, record, unstored }: Patched,
  { id, changes }: PatchRequest,
): Patched {
  const isGiven = (field: string) =>
    changes.some(([name]) => field === name || field.startsWith(`${name}.`));
  const lost = unstored.find((field) => !isGiven(field));
  if (lost !== undefined) {
    throw new InvalidInputError(
      `patch: ${quote(id)} would lose field ${quote(lost)}, whose text is not stored. Give that field too, ` +
        "as its text or as null. `update` changes numbers, dates, booleans and keywords without it",
    );
  }
  const patched = copyValue(document);
  for (const [name, value] of changes) setField(patched, name, copyValue(value) ?? undefined);
  return { document: patched, record, unstored: [] };
}

/**
 * Patches that share one commit. For each base that the commit is tried on, the documents are read
 * from that base, changed and put again. The commit succeeds only if that base is still the newest,
 * so no change of another writer can come between the read and the write.
 */
export class PatchBatch {
  /** Why a patch was left out, as of the last base. */
  readonly failures = new Map<PatchRequest, unknown>();

  constructor(
    private readonly patches: readonly PatchRequest[],
    private readonly location: string,
  ) {}

  readonly stage: StageChanges = async ({ fields }, { segments, io, clear, put }) => {
    const read = async (id: string): Promise<[string, Patched | undefined]> => {
      const original = await readOriginal(segments, id, io);
      return [id, original && { ...original, unstored: await unstoredIn(original, fields, io) }];
    };
    await clear();
    this.failures.clear();
    const ids = new Set(this.patches.map(({ id }) => id));
    const documents = new Map(await pLimit(READS_AT_ONCE).map(ids, read));
    for (const patch of this.patches) {
      try {
        const before = documents.get(patch.id);
        if (!before)
          throw new NotFoundError(
            `${this.location}: there is no document ${quote(patch.id)} to patch`,
          );
        const after = applyPatch(before, patch);
        await put(new RewrittenDocument(after.document, after.record));
        documents.set(patch.id, after);
      } catch (error) {
        // A lone patch may carry a key or user data, which must not be committed without it.
        if (this.patches.length === 1) throw error;
        this.failures.set(patch, error);
      }
    }
  };
}
