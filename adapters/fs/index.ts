export { FsDirectory } from "./fs-directory.js";
