// Headless Chromium, by remote control. Each line of standard input is a JSON list, [browser, command, ...arguments],
// and is answered by a line of { value } or { error }. Each browser has cookies of its own. It ends when its standard
// input closes, so it never outlives a test.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';

import jsQR from 'jsqr';
import { chromium } from 'playwright-core';

const names = ['chromium', 'chromium-browser', 'google-chrome'];
const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
const program = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? onPath.find(existsSync),
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ],
});
const browsers = new Map();

const commands = {
  async start(name, options) {
    const page = await (await program.newContext(options)).newPage();
    page.setDefaultTimeout(50_000);
    const complaints = [];
    page.on('console', (message) => /Content Security Policy/i.test(message.text()) && complaints.push(message.text()));
    browsers.set(name, { page, complaints });
  },
  async tab(browser, number) {
    const context = browser.page.context();
    browser.page = context.pages()[number] ?? (await context.newPage());
    browser.page.setDefaultTimeout(50_000);
    await browser.page.bringToFront();
  },
  run: ({ page }, script) => page.evaluate(script),
  open: async ({ page }, url) => (await page.goto(url)).status(),
  url: ({ page }) => page.url(),
  text: ({ page }, selector) => page.locator(selector).first().innerText(),
  fill: ({ page }, label, text) => page.getByLabel(label).filter({ visible: true }).fill(text),
  // `autofocus` may take effect some time after the page has loaded.
  type: ({ page }, text) => page.locator('input:focus').pressSequentially(text),
  key: ({ page }, key) => page.keyboard.press(key),
  click: ({ page }, selector) => page.locator(selector).click(),
  // Does what `command` says, and waits for the page that it leads to.
  async follow(browser, command, ...rest) {
    await Promise.all([browser.page.waitForEvent('load'), commands[command](browser, ...rest)]);
  },
  // What the QR code says, read from its pixels as they are shown.
  async scan({ page }, selector) {
    const picture = (await page.locator(selector).screenshot()).toString('base64');
    const blank = await program.newPage();
    const { pixels, width, height } = await blank.evaluate(async (picture) => {
      const image = await createImageBitmap(await (await fetch(`data:image/png;base64,${picture}`)).blob());
      const { width, height } = image;
      const canvas = new OffscreenCanvas(width, height).getContext('2d');
      canvas.drawImage(image, 0, 0);
      return { pixels: [...canvas.getImageData(0, 0, width, height).data], width, height };
    }, picture);
    await blank.close();
    return jsQR(Uint8ClampedArray.from(pixels), width, height).data;
  },
  cookies: ({ page }) => page.context().cookies(),
  // Calls from the page's own script.
  fetch: ({ page }, url, options) =>
    page.evaluate(
      async ([url, options]) => {
        const response = await fetch(url, options);
        return { status: response.status, text: await response.text() };
      },
      [url, options],
    ),
  // Saves pictures of the page, and tells what is wrong with it.
  async inspect({ page, complaints }, path) {
    for (const [device, width, height] of [['desktop', 1100, 720], ['phone', 360, 700]]) {
      await page.setViewportSize({ width, height });
      for (const colorScheme of ['light', 'dark']) {
        await page.emulateMedia({ colorScheme });
        await page.screenshot({ path: `${path}-${device}-${colorScheme}.png`, fullPage: true, caret: 'initial' });
      }
      const faults = await page.evaluate(() => [
        document.documentElement.scrollWidth > document.documentElement.clientWidth && 'it scrolls sideways',
        [...document.images].some((image) => !image.naturalWidth) && 'an image is broken',
        [...document.querySelectorAll('input:not([type=hidden], [hidden]), select')].some((input) => !input.labels.length) &&
          'an input has no label',
      ]);
      complaints.push(...faults.filter(Boolean).map((fault) => `${device}: ${fault}`));
    }
    return complaints.splice(0);
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, command, ...rest] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ value: await commands[command](browsers.get(name) ?? name, ...rest) }));
  } catch (error) {
    console.log(JSON.stringify({ error: error.message }));
  }
}
await program.close();
