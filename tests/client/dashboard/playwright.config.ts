import { defineConfig } from "@playwright/test";
import { BUILD } from "./programs";

export default defineConfig({
  outputDir: `${BUILD}/dashboard-results`,
  // Generous, because a loaded machine draws WebGL slowly without a graphics card.
  timeout: 300_000,
  expect: { timeout: 90_000 },
  workers: 1,
  forbidOnly: true,
  reporter: "list",
  use: {
    viewport: { width: 1200, height: 760 },
    contextOptions: { reducedMotion: "reduce" },
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: "/usr/bin/chromium",
      args: ["--enable-unsafe-swiftshader", "--no-proxy-server"],
    },
  },
  projects: [
    { name: "tests", testMatch: "*.test.ts" },
    { name: "bench", testMatch: "*.bench.ts" },
    { name: "screenshot", testMatch: "screenshot.ts" },
  ],
});
