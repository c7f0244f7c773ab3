const load = () => import("./write-side.js");

let loading: ReturnType<typeof load> | undefined;

/** Writing, checking and replicating are a third of the code, which a process that only searches never loads. */
export function loadWriteSide(): ReturnType<typeof load> {
  loading ??= load();
  return loading;
}
