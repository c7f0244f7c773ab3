// The models of searching and writing, again with every segment of 30 documents in the large layout.
import { LARGE, setThresholds } from "./layouts.js";

setThresholds(LARGE);
await import("../search/model.test.js");
await import("../writer/model.test.js");
await import("../expert/filter.test.js");
await import("../expert/leaf.test.js");
