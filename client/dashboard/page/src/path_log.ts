import type { Pose } from "../gen/monoslam/v1/geometry_pb";

export interface StampedPose {
  timeNs: bigint;
  mapFromCamera?: Pose | undefined;
}

/** Close to an hour at 30 Hz. Older poses are forgotten. */
export const MOST_PATH_POSES = 100_000;

function tumLine({ timeNs, mapFromCamera }: StampedPose): string {
  const { translation: t, rotation: q } = mapFromCamera ?? {};
  const microseconds = ((timeNs < 0n ? -timeNs : timeNs) + 500n) / 1000n;
  const time = `${timeNs < 0n ? "-" : ""}${microseconds / 1_000_000n}.${String(microseconds % 1_000_000n).padStart(6, "0")}`;
  return `${time} ${[t?.x, t?.y, t?.z, q?.x, q?.y, q?.z, q?.w].map((value = 0) => value.toFixed(9)).join(" ")}\n`;
}

/** The poses that this page has seen in the current map. */
export class PathLog {
  private ring: StampedPose[] = [];
  private added = 0;

  get size(): number {
    return this.ring.length;
  }

  /** Returns the slot that the pose took. */
  add({ timeNs, mapFromCamera }: StampedPose): number {
    const slot = this.added++ % MOST_PATH_POSES;
    this.ring[slot] = { timeNs, mapFromCamera };
    return slot;
  }

  clear(): void {
    this.ring = [];
    this.added = 0;
  }

  /** In order of time. Keyframes stand in for the frames that the page did not see. */
  toTumLines(keyframes: Iterable<StampedPose>): string[] {
    const byTime = new Map([...keyframes, ...this.ring].map((pose) => [pose.timeNs, pose]));
    return [...byTime.values()].sort((a, b) => Number(a.timeNs - b.timeNs)).map(tumLine);
  }
}
