export type { PublishResult } from "./publish.js";

/** Only one command publishes, so the others do not load this code. */
export const loadPublish = () => import("./publish.js");
