// The file that the command's worker threads load: the library's tasks, and those of `varve add`
// and `varve worker`.

import { runJob } from "../../distributed/queue/jobs.js";
import { asTask } from "../../threads/task.js";
import { loadUnit, surveyUnit } from "./run-unit.js";

export { buildSegments, mergeSegments, ready } from "../../threads/worker.js";

export const queueJob = asTask(runJob);
export const survey = asTask(surveyUnit);
export const load = asTask(loadUnit, ({ built }) => built);
