import { lazily } from "../util/promises.js";

/** Loads the code that checks, repairs and replicates. A process that only searches never does. */
export const loadMaintenance = lazily(() => import("./maintenance.js"));
