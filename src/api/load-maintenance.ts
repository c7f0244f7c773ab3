let loading: Promise<typeof import("./maintenance.js")> | undefined;

/** Loads the code that checks, repairs and replicates. A process that only searches never does. */
export function loadMaintenance(): Promise<typeof import("./maintenance.js")> {
  loading ??= import("./maintenance.js");
  return loading;
}
