// Makes docs/page.png from the index that `npm start` leaves.
import { launchChromium } from "../test/page/chromium.mjs";
import { startServe } from "../test/support/serve.mjs";

const browser = await launchChromium();
const server = await startServe(".cache/demo/sotu");
try {
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  await page.goto(`${server.url}#${new URLSearchParams({ q: "panama canal" })}`);
  await page.waitForSelector('body[aria-busy="false"] #hits li');
  await page.screenshot({ path: "docs/page.png" });
} finally {
  await Promise.all([browser.close(), server.stop()]);
}
