export { createHandler, type Handler } from "./handler.js";
export { toLambda } from "./lambda.js";
export type { HandlerOptions } from "./options.js";
export { toWorker } from "./worker.js";
