import uPlot from "uplot";
import type { Estimate } from "../gen/monoslam/v1/estimate_pb";
import { append, byId } from "./dom";
import { NO_FIGURE, count, milliseconds, rounded } from "./format";
import { Legend } from "./legend";
import { BLUE, MATCH_MARKS, ORANGE, type Mark } from "./marks";
import { poseSigmas } from "./uncertainty";

const WINDOW_S = 30;
const MOST_SAMPLES = 4000;

interface Curve extends Mark {
  read: (estimate: Estimate) => number | undefined;
  print: (value: number) => string;
  rightAxis?: true;
}

const CHARTS: { title: string; note: string; curves: Curve[] }[] = [
  {
    title: "Uncertainty",
    note: "σ",
    curves: [
      {
        label: "Position",
        colour: BLUE,
        shape: "line",
        read: (each) => poseSigmas(each)?.position,
        print: rounded,
      },
      {
        label: "Rotation (right)",
        colour: ORANGE,
        shape: "dashes",
        rightAxis: true,
        read: (each) => poseSigmas(each)?.rotationDeg,
        print: (value) => `${rounded(value)}°`,
      },
    ],
  },
  {
    title: "Matches",
    note: "in each frame",
    curves: [
      {
        ...MATCH_MARKS.inlier,
        label: "Inliers",
        shape: "line",
        read: ({ matches }) => matches?.lowInnovationInliers,
        print: count,
      },
      {
        ...MATCH_MARKS.rescued,
        shape: "line",
        read: ({ matches }) => matches?.highInnovationInliers,
        print: count,
      },
      {
        ...MATCH_MARKS.rejected,
        shape: "dashes",
        read: ({ matches }) => matches?.rejected,
        print: count,
      },
    ],
  },
  {
    title: "Delay",
    note: "in the server, ms",
    curves: [
      {
        label: "Total",
        colour: BLUE,
        shape: "line",
        read: ({ timing }) =>
          timing && milliseconds(timing.queueNs + timing.decodeNs + timing.trackNs),
        print: rounded,
      },
      {
        label: "In the queue",
        colour: ORANGE,
        shape: "dashes",
        read: ({ timing }) => timing && milliseconds(timing.queueNs),
        print: rounded,
      },
    ],
  },
];

function plotOptions(curves: Curve[]): uPlot.Options {
  const axis: uPlot.Axis = {
    stroke: "#97a5b8",
    font: "11px Inter, system-ui, sans-serif",
    grid: { stroke: "#1f2937", width: 1 },
    ticks: { show: false },
    gap: 4,
  };
  const values = (_: uPlot, ticks: number[]) =>
    ticks.map((tick) => String(Number(tick.toPrecision(3))));
  const upright = { ...axis, values, size: 42, space: 24 };
  const fromZero: uPlot.Scale = { range: (_plot, _least, most) => [0, 1.15 * most || 1] };
  return {
    width: 0,
    height: 0,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_, least) => [Math.min(least, -5), 0] },
      y: fromZero,
      right: fromZero,
    },
    axes: [
      {
        ...axis,
        size: 22,
        incrs: [1, 2, 5, 10, 15],
        values: (_, ticks) => ticks.map((tick) => (tick ? `${tick} s` : "now")),
      },
      upright,
      {
        ...upright,
        scale: "right",
        side: 1,
        size: 30,
        grid: { show: false },
        show: curves.some((curve) => curve.rightAxis),
      },
    ],
    series: [
      {},
      ...curves.map((curve, index) => ({
        stroke: curve.colour,
        width: 1.5,
        dash: curve.shape === "dashes" ? [4, 3] : [],
        fill: index === 0 ? `${curve.colour}1c` : undefined,
        scale: curve.rightAxis ? "right" : "y",
        points: { show: false },
      })),
    ],
  };
}

/** The last half minute of uncertainty, matches and delay, by the frames' own clock. */
export class Plots {
  private readonly timesS: number[] = [];
  private readonly charts = CHARTS.map(({ title, note, curves }) => {
    const card = append(byId("plots"), "section", "card");
    const heading = append(card, "h2");
    heading.textContent = `${title} `;
    append(heading, "span").textContent = note;
    const legend = new Legend(append(card, "ul", "legend"), curves);
    const frame = append(card, "div", "plot");
    const plot = new uPlot(plotOptions(curves), [[]], frame);
    new ResizeObserver(() =>
      plot.setSize({ width: frame.clientWidth, height: frame.clientHeight }),
    ).observe(frame);
    return {
      plot,
      legend,
      lines: curves.map((curve) => ({ curve, values: [] as (number | null)[] })),
    };
  });

  add(estimate: Estimate): void {
    const timeS = Number(estimate.timeNs) / 1e9;
    if (timeS <= (this.timesS.at(-1) ?? -Infinity)) this.clear();
    this.timesS.push(timeS);
    for (const { lines } of this.charts) {
      for (const { curve, values } of lines) values.push(curve.read(estimate) ?? null);
    }
    this.dropOldest(
      Math.max(
        this.timesS.findIndex((each) => each >= timeS - WINDOW_S),
        this.timesS.length - MOST_SAMPLES,
      ),
    );
  }

  clear(): void {
    this.dropOldest(Infinity);
  }

  draw(): void {
    const nowS = this.timesS.at(-1) ?? 0;
    const agesS = this.timesS.map((timeS) => timeS - nowS);
    for (const { plot, legend, lines } of this.charts) {
      plot.setData([agesS, ...lines.map(({ values }) => [...values])]);
      for (const { curve, values } of lines) {
        const newest = values.at(-1) ?? null;
        legend.set(curve, newest === null ? NO_FIGURE : curve.print(newest));
      }
    }
  }

  private dropOldest(samples: number): void {
    this.timesS.splice(0, samples);
    for (const { lines } of this.charts) for (const { values } of lines) values.splice(0, samples);
  }
}
