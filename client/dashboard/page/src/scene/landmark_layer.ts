import { BufferGeometry, CanvasTexture, Points, PointsMaterial } from "three";
import type { Landmark } from "../../gen/monoslam/v1/estimate_pb";
import { markImage } from "../legend";
import type { LandmarkMark } from "../marks";
import { Ellipsoids } from "./ellipsoids";
import { Records } from "./records";

/** The landmarks of one kind. */
export class LandmarkLayer extends Points {
  readonly records = new Records<bigint>(this.geometry, ["position"]);
  readonly ellipsoids: Ellipsoids;

  constructor(readonly mark: LandmarkMark) {
    const map = new CanvasTexture(markImage({ ...mark, colour: "#fff" }));
    super(
      new BufferGeometry(),
      new PointsMaterial({
        map,
        color: mark.colour,
        size: mark.sizePx,
        sizeAttenuation: false,
        transparent: true,
        depthWrite: false,
      }),
    );
    this.frustumCulled = false;
    this.ellipsoids = new Ellipsoids(mark.colour, 0.06);
  }

  place({ id, positionInMap: position, covariance }: Landmark): void {
    if (!position) return;
    this.records.set(id, [position.x, position.y, position.z]);
    if (this.mark.ellipsoid) this.ellipsoids.place(id, position, covariance);
  }

  erase(id: bigint): void {
    this.records.delete(id);
    this.ellipsoids.records.delete(id);
  }

  eraseAll(): void {
    this.records.clear();
    this.ellipsoids.records.clear();
  }
}
