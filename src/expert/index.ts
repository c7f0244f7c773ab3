export type { ComposeOptions } from "./composed-reader.js";
export { MultiReader } from "./multi-reader.js";
