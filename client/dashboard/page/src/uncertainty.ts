import type { Estimate } from "../gen/monoslam/v1/estimate_pb";

/** The roots of the summed variances: the expected size of each error. Null without a pose. */
export function poseSigmas({
  poseCovariance,
}: Estimate): { position: number; rotationDeg: number } | null {
  if (poseCovariance.length !== 36) return null;
  const sigma = (axes: number[]) =>
    Math.sqrt(axes.reduce((sum, axis) => sum + (poseCovariance[7 * axis] ?? 0), 0));
  return { position: sigma([0, 1, 2]), rotationDeg: (sigma([3, 4, 5]) * 180) / Math.PI };
}

/**
 * A matrix L, column by column, with L L' equal to the top left 3x3 of a row-major covariance. It
 * takes the unit sphere to the ellipsoid of one sigma. A direction without variance stays flat.
 */
export function choleskyColumns(covariance: number[]): number[] {
  const size = Math.sqrt(covariance.length);
  const at = (row: number, column: number) => covariance[row * size + column] ?? 0;
  const root = (value: number) => Math.sqrt(Math.max(value, 0));
  const over = (value: number, pivot: number) => (pivot > 0 ? value / pivot : 0);
  const xx = root(at(0, 0));
  const yx = over(at(1, 0), xx);
  const zx = over(at(2, 0), xx);
  const yy = root(at(1, 1) - yx * yx);
  const zy = over(at(2, 1) - zx * yx, yy);
  return [xx, yx, zx, 0, yy, zy, 0, 0, root(at(2, 2) - zx * zx - zy * zy)];
}

/** The ellipse that holds 99% of a Gaussian with this row-major 2x2 covariance. */
export function searchEllipse([xx = 0, xy = 0, , yy = 0]: number[]): {
  major: number;
  minor: number;
  angle: number;
} {
  const gate = 9.21;
  const mean = (xx + yy) / 2;
  const spread = Math.hypot((xx - yy) / 2, xy);
  return {
    major: Math.sqrt(gate * (mean + spread)),
    minor: Math.sqrt(gate * Math.max(mean - spread, 0)),
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}
