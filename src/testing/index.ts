export { type ContractCase, directoryContract } from "./contract.js";
