// Makes the README's picture. MONOSLAM_ROOM may name a room that is already simulated.

import { join } from "node:path";
import { expect } from "@playwright/test";
import { ROOT, test } from "./programs";

test.use({ viewport: { width: 1440, height: 860 } });

test("the simulated room", async ({ page, programs }) => {
  const room = process.env.MONOSLAM_ROOM ?? (await programs.simulate());
  const server = await programs.server().address();
  await page.goto(`${await programs.dashboard(server).address()}/#session=rover`);
  await expect(page.locator("#session-notice")).toBeVisible();
  programs.start(
    "monoslam",
    "replay",
    room,
    "--session",
    "rover",
    "--server",
    server,
    "--realtime",
  );
  const frame = async () =>
    Number((await page.locator("#frame-number").textContent())?.replace(/\D/g, ""));
  await expect.poll(frame, { intervals: [200], timeout: 240_000 }).toBeGreaterThan(380);
  await page.screenshot({ path: join(ROOT, "docs/dashboard.png") });
});
