/** This many different ranges of one field's terms are walked at once. */
const LANES = 16;

/**
 * Bounds how many patterns walk through a leaf's term dictionary at once. A walk holds a cursor for
 * every block in its range, so hundreds of wide patterns side by side would exhaust the heap.
 * Patterns over the same range go one after another, which costs no round: the first fills the
 * cache for the rest.
 */
export class TermWalks {
  private readonly fields = new Map<
    string,
    { lanes: Map<string, number>; last: Promise<void>[] }
  >();

  run(field: string, range: { from?: Uint8Array; to?: Uint8Array }, walk: () => Promise<void>) {
    const state = this.fields.get(field) ?? { lanes: new Map<string, number>(), last: [] };
    this.fields.set(field, state);
    const key = `${range.from?.join() ?? ""}/${range.to?.join() ?? ""}`;
    const lane = state.lanes.get(key) ?? state.lanes.size % LANES;
    state.lanes.set(key, lane);
    state.last[lane] = state.last[lane]?.then(walk) ?? walk();
    return state.last[lane];
  }
}
