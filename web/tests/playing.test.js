// What the page plays while it works.

import assert from "node:assert/strict";
import { open, pageTest } from "./harness.js";
import { decibels, ffmpeg, finished, samplesOf } from "./support.js";

pageTest("a change and a switch are heard before the whole is cleaned, which can be cancelled", async (page) => {
  ffmpeg("-f lavfi -i anoisesrc=r=48000:a=0.1:d=300:seed=1 hiss.wav");
  const hissDb = decibels(samplesOf("hiss.wav"));
  const hears = (drop) =>
    page.waitForFunction((wanted) => Math.abs(window.heardDecibels() - wanted) < 1.5, hissDb - drop);
  const position = async () => Number(await page.getByLabel("Playhead").getAttribute("aria-valuenow"));
  await open(page, "hiss.wav");
  await page.getByRole("status").getByText("Cleaning").waitFor();
  await page.getByRole("button", { name: "Cancel" }).click();
  await page.getByLabel("Playhead").click();
  await page.getByRole("button", { name: "Play" }).click();
  await hears(30);
  await page.getByLabel("Reduction").fill("6");
  await page.getByRole("button", { name: "Cancel" }).click();
  await hears(6);
  await page.locator("#source").getByText("Original").click();
  await hears(0);
  await page.locator("#source").getByText("Removed").click();
  await hears(6);
  assert.ok((await position()) >= 150 && (await position()) < 200);
  assert.ok(await page.locator("#save").isHidden());
});

pageTest("the best quality says how long it will take, and takes over the preview without a gap", async (page) => {
  ffmpeg("-f lavfi -i anoisesrc=r=48000:a=0.1:d=300:seed=1 hiss.wav");
  const wantedDb = decibels(samplesOf("hiss.wav")) - 30;
  await open(page, "hiss.wav");
  await page.getByRole("button", { name: "Play" }).click();
  await page.waitForFunction((wanted) => Math.abs(window.heardDecibels() - wanted) < 1.5, wantedDb);
  await page.getByLabel("Quality").selectOption("best");
  const quietestDb = await page.evaluate(async () => {
    let quietest = 0;
    for (let look = 0; look < 100; look++) {
      quietest = Math.min(quietest, window.heardDecibels());
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    return quietest;
  });
  assert.ok(quietestDb > wantedDb - 2, `${quietestDb} for ${wantedDb} dB`);
  assert.match(await page.locator("#remaining").textContent(), /^about \d+ (s|min) left$/);
});

pageTest("a slider that is dragged for 3 s during playback gives no silence", async (page) => {
  ffmpeg("-f lavfi -i anoisesrc=r=48000:a=0.1:d=30:seed=1 hiss.wav");
  const hissDb = decibels(samplesOf("hiss.wav"));
  await open(page, "hiss.wav");
  await finished(page);
  await page.getByRole("button", { name: "Play" }).click();
  await page.waitForFunction((wanted) => Math.abs(window.heardDecibels() - wanted) < 1.5, hissDb - 30);
  // The tap must first lose the silence from before Play.
  await page.waitForTimeout(300);
  const { quietestDb, lastDb } = await page.getByLabel("Reduction").evaluate(async (slider) => {
    let quietestDb = 0;
    for (let step = 0; step <= 100; step++) {
      slider.value = 30 - step / 5;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      await new Promise((resolve) => setTimeout(resolve, 30));
      quietestDb = Math.min(quietestDb, window.heardDecibels(128));
    }
    return { quietestDb, lastDb: window.heardDecibels() };
  });
  assert.ok(quietestDb > hissDb - 36, `${quietestDb} for ${hissDb} dB`);
  assert.ok(lastDb > hissDb - 20, `${lastDb} for ${hissDb} dB`);
});

pageTest("the original is heard as loud as a result that a preset has raised", async (page) => {
  ffmpeg("-i noisy.wav -af volume=-30dB -c:a pcm_f32le faint.wav");
  await open(page, "faint.wav");
  await page.getByLabel("Preset").selectOption("broadcast");
  await finished(page);
  await page.locator("#source").getByText("Original").click();
  await page.getByRole("button", { name: "Play" }).click();
  await page.waitForFunction(() => window.heardDecibels() > -26, undefined, { timeout: 8000 });
});
