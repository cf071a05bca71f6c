import { Box3, Vector3 } from "three";

export interface Extent {
  centre: Vector3;
  radius: number;
  floor: number;
}

/** Holds the whole path, and the landmarks but for the outermost, whose depth may be a guess. */
export function extentOf(landmarks: Vector3[], path: Vector3[]): Extent {
  const box = new Box3().setFromPoints(path);
  if (landmarks.length > 0) {
    const axes = [0, 1, 2].map((axis) =>
      Float64Array.from(landmarks, (point) => point.getComponent(axis)).sort(),
    );
    for (const share of [0.06, 0.94]) {
      box.expandByPoint(
        new Vector3().fromArray(
          axes.map((sorted) => sorted[Math.floor(share * sorted.length)] ?? 0),
        ),
      );
    }
  }
  const radius = box.getSize(new Vector3()).length() / 2;
  return {
    centre: box.getCenter(new Vector3()),
    radius: radius > 0 ? radius : 1,
    floor: box.isEmpty() ? 0 : box.min.y,
  };
}
