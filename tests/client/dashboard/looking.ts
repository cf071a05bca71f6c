import type { Locator, Page } from "@playwright/test";

/** The figure beside a legend's entry. */
export async function legendFigure(page: Page, label: string): Promise<number> {
  const entry = page.locator("#map-legend li, #match-legend li").filter({ hasText: label });
  return Number((await entry.locator("b").textContent())?.replaceAll(",", ""));
}

/** How many pixels of a canvas have this colour on the screen. Its legend and buttons are left out. */
export async function pixelsOf(canvas: Locator, colour: string): Promise<number> {
  const page = canvas.page();
  const png = await canvas.screenshot({
    mask: [page.locator(".tools, .legend")],
    maskColor: "#000",
  });
  return page.evaluate(
    async ({ base64, colour }) => {
      const image = await createImageBitmap(
        new Blob([Uint8Array.from(atob(base64), (each) => each.charCodeAt(0))]),
      );
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context?.drawImage(image, 0, 0);
      const pixels = context?.getImageData(0, 0, image.width, image.height).data ?? [];
      const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      let found = 0;
      for (let at = 0; at < pixels.length; at += 4) {
        if (wanted.every((value, channel) => Math.abs((pixels[at + channel] ?? 0) - value) < 16))
          found++;
      }
      return found;
    },
    { base64: png.toString("base64"), colour },
  );
}
