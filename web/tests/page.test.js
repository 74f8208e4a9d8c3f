// The page's interface.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { open, pageTest } from "./harness.js";
import { ffmpeg, finished, path, save, TARGET } from "./support.js";

async function assertIsInView(element, viewport) {
  const { y, height } = await element.boundingBox();
  assert.ok(y >= 0 && y + height <= viewport.height);
}

pageTest("an unsaved result outlasts a wrong file, and goes only after a question", async (page) => {
  const questions = [];
  page.on("dialog", (dialog) => dialog.dismiss().then(() => questions.push(dialog.message())));
  writeFileSync(path("wrong.wav"), "No sound.");
  await open(page, "noisy.wav");
  await finished(page);
  await open(page, "wrong.wav");
  await page.getByRole("button", { name: "Try the demo" }).click();
  await finished(page);
  assert.match(questions.join(), /^The result for noisy.wav is not saved/);
  const holdsOn = () => page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
  assert.ok(await holdsOn());
  assert.equal(await save(page), "noisy.clean.wav");
  assert.ok(!(await holdsOn()));
});

pageTest("a double click on Cancel stops the work, and keeps the focus", async (page) => {
  ffmpeg("-f lavfi -i anoisesrc=r=48000:a=0.1:d=300:seed=1 hiss.wav");
  await open(page, "hiss.wav");
  await page.locator("#cancel").click();
  await page.locator("#cancel").dispatchEvent("click", { detail: 2 });
  assert.equal(await page.locator("#status").textContent(), "Stopped");
  assert.equal(await page.evaluate(() => document.activeElement.id), "cancel");
});

pageTest("without WebAssembly, the page says what it needs", async (page) => {
  await page.addInitScript(() => delete window.WebAssembly);
  await page.reload();
  await page.getByRole("alert").getByText("needs a browser with WebAssembly").waitFor();
});

for (const [name, viewport] of Object.entries({
  laptop: { width: 1366, height: 650 },
  phone: { width: 390, height: 720 },
})) {
  const work = async (page) => {
    const screenshot = (state) => page.screenshot({ path: fileURLToPath(new URL(`web/${name}-${state}.png`, TARGET)) });
    const press = async (...keys) => {
      for (const key of keys) {
        await page.keyboard.press(key);
      }
    };
    await page.getByLabel("Level", { exact: true }).waitFor();
    await screenshot("empty");
    await press("Tab", "Tab", "Enter");
    await finished(page);
    await press("Tab", "ArrowRight", "ArrowRight");
    assert.equal(await page.locator("#time").textContent(), "0:04 / 0:09");
    await press("Tab", "Tab", "Tab", "ArrowDown");
    assert.ok(await page.getByLabel("Level", { exact: true }).isChecked());
    const placeOfControls = () => page.locator("#controls").evaluate((controls) => controls.offsetTop);
    const place = await placeOfControls();
    await screenshot("working");
    await assertIsInView(page.locator("#cancel"), viewport);
    await finished(page);
    await screenshot("demo");
    await assertIsInView(page.locator("#save"), viewport);
    assert.equal(await placeOfControls(), place);

    writeFileSync(path("cut.wav"), readFileSync(path("noisy.wav")).subarray(0, 400_000));
    await open(page, "cut.wav");
    await finished(page);
    await screenshot("warning");
    await assertIsInView(page.locator("#notes li").first(), viewport);
    assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= viewport.width);
  };
  pageTest(`the demo works by keyboard, and fits a ${name} screen`, work, viewport);
}
