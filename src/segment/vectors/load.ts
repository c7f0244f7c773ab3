export { VectorLayout } from "../../codec/vectors/layout.js";
export { SegmentVectors } from "./segment-vectors.js";
