// How each thing is drawn, in the views and in their legends. The colours follow Okabe and Ito's
// palette, and whatever shares a view also differs in shape.

export type Shape =
  | "disc"
  | "diamond"
  | "triangle"
  | "square"
  | "cross"
  | "star"
  | "line"
  | "dashes"
  | "frustum";

export interface Mark {
  label: string;
  colour: string;
  shape: Shape;
}

export interface LandmarkMark extends Mark {
  sizePx: number;
  ellipsoid: boolean;
  /** Whether the legend leaves it out while the map has none. */
  rare?: true;
}

export const BLUE = "#56b4e9";
export const ORANGE = "#e69f00";
const YELLOW = "#f0e442";
const VERMILION = "#ff6f2e";
const GREY = "#9aa8ba";

/** By the names of LandmarkKind. */
export const LANDMARK_MARKS = {
  INVERSE_DEPTH: {
    label: "Inverse depth",
    colour: ORANGE,
    shape: "diamond",
    sizePx: 10,
    ellipsoid: true,
  },
  XYZ: { label: "XYZ", colour: BLUE, shape: "disc", sizePx: 8, ellipsoid: true },
  BEACON: {
    label: "Beacons",
    colour: YELLOW,
    shape: "star",
    sizePx: 20,
    ellipsoid: true,
    rare: true,
  },
  STORED: { label: "Stored", colour: GREY, shape: "square", sizePx: 5, ellipsoid: false },
  UNSPECIFIED: {
    label: "Other",
    colour: GREY,
    shape: "cross",
    sizePx: 8,
    ellipsoid: false,
    rare: true,
  },
} satisfies Record<string, LandmarkMark>;

export const MAP_MARKS = {
  camera: { label: "Camera", colour: "#ffffff", shape: "frustum" },
  path: { label: "Path", colour: "#3ddbb0", shape: "line" },
  keyframes: { label: "Keyframes", colour: "#6f86c9", shape: "frustum" },
  loops: { label: "Loops", colour: "#ee8fc6", shape: "line" },
} satisfies Record<string, Mark>;

export const MATCH_MARKS = {
  inlier: { label: "Low-innovation inliers", colour: BLUE, shape: "disc" },
  rescued: { label: "Rescued", colour: YELLOW, shape: "triangle" },
  rejected: { label: "Rejected", colour: VERMILION, shape: "cross" },
  notFound: { label: "Not found", colour: "#d5dbe4", shape: "dashes" },
} satisfies Record<string, Mark>;

// Outlines within the square from -1 to 1, as SVG paths.
const OUTLINES: Record<Shape, { path: string; filled: boolean }> = {
  disc: { path: "M-.8 0a.8 .8 0 1 0 1.6 0a.8 .8 0 1 0-1.6 0", filled: true },
  diamond: { path: "M0-1 1 0 0 1-1 0z", filled: true },
  triangle: { path: "M0-1 1 .8-1 .8z", filled: true },
  square: { path: "M-.6-.6H.6V.6H-.6z", filled: true },
  star: { path: "M0-1 .24-.3 .97-.3 .38.14.6.85 0 .42-.6.85-.38.14-.97-.3-.24-.3z", filled: true },
  cross: { path: "M-.8-.8.8.8M.8-.8-.8.8", filled: false },
  line: { path: "M-1 0H1", filled: false },
  dashes: { path: "M-1 0H-.25M.25 0H1", filled: false },
  frustum: { path: "M-.8 0 .8-.7V.7z", filled: false },
};

export function drawMark(
  context: CanvasRenderingContext2D,
  mark: Mark,
  x: number,
  y: number,
  radius: number,
): void {
  const { path, filled } = OUTLINES[mark.shape];
  context.save();
  context.transform(radius, 0, 0, radius, x, y);
  context.fillStyle = context.strokeStyle = mark.colour;
  context.lineWidth = 0.32;
  if (filled) context.fill(new Path2D(path));
  else context.stroke(new Path2D(path));
  context.restore();
}
