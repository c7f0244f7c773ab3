export { createHandler, type Handler } from "./handler.js";
export { toLambda } from "./lambda.js";
export { toNode } from "./node.js";
export type { HandlerOptions } from "./options.js";
export { createToken, type TokenOptions } from "./tokens.js";
export { toWorker } from "./worker.js";
