// Headless Chromium, by remote control. Each line of standard input is a JSON list, [browser, command, ...arguments],
// and is answered by a line of { value } or { error }. Each browser has cookies of its own. It ends when its standard
// input closes, so it never outlives a test.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';

import axe from 'axe-core';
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

const devices = [['desktop', 1100, 720], ['phone', 360, 700]];

// What is wrong with the page at its present size.
const layoutFaults = async (page) => {
  const faults = await page.evaluate(() => [
    document.documentElement.scrollWidth > document.documentElement.clientWidth && 'it scrolls sideways',
    [...document.images].some((image) => !image.naturalWidth) && 'an image is broken',
    [...document.querySelectorAll('input:not([type=hidden], [hidden]), select')].some((input) => !input.labels.length) &&
      'an input has no label',
  ]);
  return faults.filter(Boolean);
};

const commands = {
  async start(name, options) {
    const page = await (await program.newContext(options)).newPage();
    page.setDefaultTimeout(50_000);
    const complaints = [];
    page.on('console', (message) => /Content Security Policy/i.test(message.text()) && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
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
  forget: ({ page }) => page.context().clearCookies(),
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
    for (const [device, width, height] of devices) {
      await page.setViewportSize({ width, height });
      for (const colorScheme of ['light', 'dark']) {
        await page.emulateMedia({ colorScheme });
        await page.screenshot({ path: `${path}-${device}-${colorScheme}.png`, fullPage: true, caret: 'initial' });
      }
      complaints.push(...(await layoutFaults(page)).map((fault) => `${device}: ${fault}`));
    }
    return complaints.splice(0);
  },
  // Tells what is wrong with the page, with the findings of axe-core. That needs JavaScript.
  async audit({ page, complaints }) {
    await page.evaluate(axe.source);
    for (const [device, width, height] of devices) {
      await page.setViewportSize({ width, height });
      complaints.push(...(await layoutFaults(page)).map((fault) => `${device}: ${fault}`));
      for (const colorScheme of ['light', 'dark']) {
        await page.emulateMedia({ colorScheme });
        // The schemes differ only in their colours.
        const only = colorScheme === 'dark' ? { runOnly: ['cat.color'] } : { rules: { 'target-size': { enabled: true } } };
        const options = { ...only, preload: false, resultTypes: ['violations'] };
        const violations = await page.evaluate(async (options) => (await globalThis.axe.run(options)).violations, options);
        complaints.push(...violations.map(({ id, nodes }) => `${device}, ${colorScheme}: ${id}: ${nodes[0].html}`));
      }
    }
    return complaints.splice(0);
  },
  // Presses Tab until the focus is on what the selector names, and shows there.
  async reach({ page }, selector) {
    const hasFocus = (element) => element.matches(':focus-visible') && globalThis.getComputedStyle(element).outlineStyle !== 'none';
    for (let presses = 0; !(await page.locator(selector).first().evaluate(hasFocus)); presses++) {
      if (presses > 100) throw new Error('the Tab key does not get there');
      await page.keyboard.press('Tab');
    }
  },
  // Gives the browser a virtual authenticator, whose user consents at once.
  async authenticator(browser, options) {
    browser.devTools = await browser.page.context().newCDPSession(browser.page);
    await browser.devTools.send('WebAuthn.enable');
    const usual = { protocol: 'ctap2', transport: 'internal', hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    browser.authenticator = await browser.devTools.send('WebAuthn.addVirtualAuthenticator', { options: { ...usual, ...options } });
  },
  // Calls a method of the DevTools protocol on that authenticator.
  webauthn: ({ devTools, authenticator }, method, parameters) => devTools.send(`WebAuthn.${method}`, { ...authenticator, ...parameters }),
  // Runs a script in every later page, before the page's own.
  async prepare({ page }, script) {
    await page.addInitScript(script);
  },
  waitFor: ({ page }, selector) => page.locator(selector).first().waitFor(),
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
