export { CachedDirectory, type DiskCacheOptions } from "./cached-directory.js";
export { FsDirectory } from "./fs-directory.js";
