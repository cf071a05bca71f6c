import {
  Color,
  InstancedBufferGeometry,
  Mesh,
  ShaderMaterial,
  SphereGeometry,
  type Vector3Like,
} from "three";
import { choleskyColumns } from "../uncertainty";
import { Records } from "./records";

// The root of chi-squared with three degrees of freedom at 95%.
const SIGMAS = 2.7955;

// In the unit sphere's own space, the outline is where the line of sight is tangent, whatever the
// ellipsoid's shape. A landmark of nearly unknown depth would veil the view, so large ones fade.
const VERTEX_SHADER = `
  attribute vec3 centre, axisX, axisY, axisZ;
  varying vec3 onSphere, toEye;
  varying float strength;
  void main() {
    float size = sqrt(dot(axisX, axisX) + dot(axisY, axisY) + dot(axisZ, axisZ));
    mat3 shape = mat3(axisX, axisY, axisZ) + mat3(1e-3 * size + 1e-9);
    vec3 eye = (inverse(modelViewMatrix) * vec4(0, 0, 0, 1)).xyz - centre;
    onSphere = position;
    toEye = inverse(shape) * eye - position;
    strength = 1.0 / (1.0 + 400.0 * size * size / dot(eye, eye));
    gl_Position = projectionMatrix * modelViewMatrix * vec4(centre + shape * position, 1);
  }`;

const FRAGMENT_SHADER = `
  uniform vec3 colour;
  uniform float leastStrength;
  varying vec3 onSphere, toEye;
  varying float strength;
  void main() {
    float rim = 1.0 - abs(dot(normalize(onSphere), normalize(toEye)));
    gl_FragColor = vec4(colour, max(strength, leastStrength) * (0.2 + 0.7 * rim * rim));
    #include <colorspace_fragment>
  }`;

/** Translucent 95% ellipsoids of one colour. */
export class Ellipsoids extends Mesh {
  readonly records: Records<bigint>;

  /** `leastStrength`, from 0 to 1, is how far a large one may fade. */
  constructor(colour: string, leastStrength: number) {
    const sphere = new SphereGeometry(1, 16, 12);
    super(
      new InstancedBufferGeometry()
        .setIndex(sphere.index)
        .setAttribute("position", sphere.getAttribute("position")),
      new ShaderMaterial({
        vertexShader: VERTEX_SHADER,
        fragmentShader: FRAGMENT_SHADER,
        uniforms: { colour: { value: new Color(colour) }, leastStrength: { value: leastStrength } },
        transparent: true,
        depthWrite: false,
      }),
    );
    this.records = new Records(this.geometry, ["centre", "axisX", "axisY", "axisZ"]);
    this.frustumCulled = false;
  }

  place(id: bigint, { x, y, z }: Vector3Like, covariance: number[]): void {
    this.records.set(id, [x, y, z, ...choleskyColumns(covariance).map((entry) => SIGMAS * entry)]);
  }
}
