import { Quaternion, Vector3 } from "three";
import { LineMaterial } from "three/addons/lines/LineMaterial.js";
import { LineSegments2 } from "three/addons/lines/LineSegments2.js";
import { LineSegmentsGeometry } from "three/addons/lines/LineSegmentsGeometry.js";
import type { Pose } from "../../gen/monoslam/v1/geometry_pb";
import type { Mark } from "../marks";
import { Records } from "./records";

export function positionOf({ translation }: Pose): Vector3 {
  return translation ? new Vector3().copy(translation) : new Vector3();
}

export function rotationOf({ rotation: q }: Pose): Quaternion {
  return q ? new Quaternion(q.x, q.y, q.z, q.w) : new Quaternion();
}

/** Lines of a fixed width on the screen. */
export class Segments<Key> extends LineSegments2 {
  readonly records = new Records<Key>(this.geometry, ["instanceStart", "instanceEnd"]);

  constructor({ colour }: Mark, widthPx: number) {
    super(new LineSegmentsGeometry(), new LineMaterial({ color: colour, linewidth: widthPx }));
    this.frustumCulled = false;
  }

  join(key: Key, from: Vector3, to: Vector3): void {
    this.records.set(key, [...from, ...to]);
  }
}

// A camera as a pyramid with its tip at the origin, and a roof that shows which way is up.
const TIP = new Vector3();
const ROOF = new Vector3(0, -0.75, 1);
const corner = (x: number, y: number) => new Vector3(0.6 * x, 0.45 * y, 1);
const [A, B, C, D] = [corner(-1, -1), corner(1, -1), corner(1, 1), corner(-1, 1)];
const FRUSTUM_EDGES: [Vector3, Vector3][] = [
  [TIP, A],
  [TIP, B],
  [TIP, C],
  [TIP, D],
  [A, B],
  [B, C],
  [C, D],
  [D, A],
  [A, ROOF],
  [B, ROOF],
];

/** Outlines of cameras. */
export class Frustums extends Segments<string> {
  place(id: bigint, mapFromCamera: Pose, depth: number): void {
    const position = positionOf(mapFromCamera);
    const rotation = rotationOf(mapFromCamera);
    const inMap = (point: Vector3) =>
      point.clone().multiplyScalar(depth).applyQuaternion(rotation).add(position);
    FRUSTUM_EDGES.forEach(([from, to], edge) => this.join(`${id}/${edge}`, inMap(from), inMap(to)));
  }

  erase(id: bigint): void {
    for (const edge of FRUSTUM_EDGES.keys()) this.records.delete(`${id}/${edge}`);
  }
}
