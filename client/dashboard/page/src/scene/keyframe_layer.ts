import { Group } from "three";
import type { Keyframe, Loop, MapChanges } from "../../gen/monoslam/v1/estimate_pb";
import { MAP_MARKS } from "../marks";
import { Frustums, Segments, positionOf } from "./segments";

/** Keyframes, and the loops between them. */
export class KeyframeLayer extends Group {
  readonly keyframes = new Map<bigint, Keyframe>();
  private readonly frustums = new Frustums(MAP_MARKS.keyframes, 1);
  private readonly loopLines = new Segments<string>(MAP_MARKS.loops, 3);
  // Each loop is listed under both of its keyframes, which may not have come yet.
  private readonly loopsOf = new Map<bigint, Map<string, Loop>>();
  private depth = 1;

  constructor() {
    super();
    this.add(this.frustums, this.loopLines);
  }

  get loops(): number {
    return this.loopLines.records.size;
  }

  apply({ keyframes, removedKeyframes, loops }: MapChanges): void {
    for (const id of removedKeyframes) {
      this.keyframes.delete(id);
      this.frustums.erase(id);
      this.drawLoopsOf(id);
    }
    for (const keyframe of keyframes) {
      this.keyframes.set(keyframe.id, keyframe);
      this.drawFrustum(keyframe);
      this.drawLoopsOf(keyframe.id);
    }
    for (const loop of loops) {
      for (const end of [loop.fromKeyframe, loop.toKeyframe]) {
        const known = this.loopsOf.get(end) ?? new Map<string, Loop>();
        this.loopsOf.set(end, known.set(`${loop.fromKeyframe}/${loop.toKeyframe}`, loop));
      }
      this.drawLoopsOf(loop.fromKeyframe);
    }
  }

  eraseAll(): void {
    this.keyframes.clear();
    this.loopsOf.clear();
    this.frustums.records.clear();
    this.loopLines.records.clear();
  }

  /** This redraws every keyframe, so small changes are ignored. */
  resize(depth: number): void {
    if (depth < 1.5 * this.depth && this.depth < 1.5 * depth) return;
    this.depth = depth;
    for (const keyframe of this.keyframes.values()) this.drawFrustum(keyframe);
  }

  private drawFrustum({ id, mapFromCamera }: Keyframe): void {
    if (mapFromCamera) this.frustums.place(id, mapFromCamera, this.depth);
  }

  private drawLoopsOf(id: bigint): void {
    for (const [key, loop] of this.loopsOf.get(id) ?? []) {
      const from = this.keyframes.get(loop.fromKeyframe)?.mapFromCamera;
      const to = this.keyframes.get(loop.toKeyframe)?.mapFromCamera;
      if (from && to) this.loopLines.join(key, positionOf(from), positionOf(to));
      else this.loopLines.records.delete(key);
    }
  }
}
