// What the same update costs the real page with a small map and with a large one.

import { type Page, expect } from "@playwright/test";
import { LandmarkKind } from "../../../client/dashboard/page/gen/monoslam/v1/estimate_pb";
import { legendFigure } from "./looking";
import { type Programs, test } from "./programs";
import { ScriptedServer, estimate, landmark } from "./scripted_server";

const ACTIVE = 100;
const UPDATES = 30;
const STEP = 2000;

/** CPU milliseconds of the page's thread for an update: reading, decoding, applying and drawing. */
async function updateCostMs(page: Page, programs: Programs, landmarks: number): Promise<number> {
  const server = new ScriptedServer("rover");
  const range = (first: number, length: number) =>
    Array.from({ length }, (_, index) => first + index);
  const at = (id: number, shift = 0) =>
    landmark(id, id < ACTIVE ? LandmarkKind.XYZ : LandmarkKind.STORED, shift);
  for (let first = 0; first < landmarks; first += STEP) {
    const added = range(first, Math.min(STEP, landmarks - first)).map((id) => at(id));
    server.send({ mapChanges: { clear: first === 0, mapId: 1, added } });
  }
  await page.goto(await programs.dashboard(await server.listen()).address());
  await expect.poll(() => legendFigure(page, "Stored")).toBe(landmarks - ACTIVE);

  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  const busyMs = async () => {
    const { metrics } = await devtools.send("Performance.getMetrics");
    return 1e3 * (metrics.find(({ name }) => name === "TaskDuration")?.value ?? NaN);
  };
  const costsMs: number[] = [];
  for (const frame of range(1, UPDATES)) {
    const beforeMs = await busyMs();
    // All landmarks in the filter move, and so do stored ones from all over the map.
    const stored = range(0, 20).map(
      (index) => ACTIVE + ((frame * 7 + index * 7919) % (landmarks - ACTIVE)),
    );
    const moved = [...range(0, ACTIVE), ...stored].map((id) => at(id, frame / 1e4));
    server.send({ estimate: estimate(frame), mapChanges: { mapId: 1, moved } });
    // One at a time, so that no two updates share a drawing.
    await page.evaluate(async () => {
      await new Promise((resolve) => {
        new MutationObserver(resolve).observe(document.querySelector("#pose-x") ?? document, {
          childList: true,
        });
        setTimeout(resolve, 5000);
      });
      await new Promise(requestAnimationFrame);
    });
    costsMs.push((await busyMs()) - beforeMs);
  }
  await expect.poll(() => legendFigure(page, "Path")).toBe(UPDATES);
  await devtools.detach();
  return costsMs.sort((a, b) => a - b)[UPDATES / 2] ?? NaN;
}

test("with 50,000 landmarks an update costs at most twice what it does with 500", async ({
  page,
  programs,
}) => {
  const smallMs = await updateCostMs(page, programs, 500);
  const largeMs = await updateCostMs(page, programs, 50_000);
  const ratio = largeMs / smallMs;
  console.log(
    `500: ${smallMs.toFixed(1)} ms, 50,000: ${largeMs.toFixed(1)} ms, ratio ${ratio.toFixed(2)}`,
  );
  expect(ratio).toBeLessThanOrEqual(2);
});
