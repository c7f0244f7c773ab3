const load = () => import("./upkeep.js");

let loading: ReturnType<typeof load> | undefined;

/** Writing, checking and replicating are a third of the code, which a process that only searches never loads. */
export function loadUpkeep(): ReturnType<typeof load> {
  loading ??= load();
  return loading;
}
