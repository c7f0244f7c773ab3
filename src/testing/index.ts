export { type ContractCase, directoryContract } from "./contract.js";
export type { FaultOptions, Faults } from "./faults.js";
export { FaultyDirectory } from "./faulty-directory.js";
