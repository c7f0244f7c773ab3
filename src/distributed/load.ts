/** Loads a worker's side of a search, which a server needs only once a coordinator calls it. */
export const loadShareWorker = () => import("./worker.js");
