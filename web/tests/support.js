// Drives target/web/kalmer.html in Chromium, or in the Firefox that $FIREFOX names, beside the command in target/release.

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium, firefox } from "playwright-core";

export const TARGET = new URL("../../target/", import.meta.url);
export const PAGE = new URL("web/kalmer.html", TARGET).href;
export const KALMER = fileURLToPath(new URL("release/kalmer", TARGET));

const folder = mkdtempSync(join(tmpdir(), "kalmer-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

export const path = (name) => join(folder, name);
export const run = (program, words) =>
  execFileSync(program, words.split(" "), { cwd: folder, maxBuffer: 1 << 30, stdio: "pipe" });
export const ffmpeg = (words) => run("ffmpeg", `-nostdin -v error -y ${words}`);

export function launch() {
  if (process.env.FIREFOX) {
    mkdirSync(path("downloads"));
    return firefox.launch({
      channel: "moz-firefox",
      executablePath: process.env.FIREFOX,
      downloadsPath: path("downloads"),
      // That panel would take the keyboard.
      firefoxUserPrefs: { "browser.download.alwaysOpenPanel": false },
    });
  }
  const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";
  return chromium.launch({ executablePath, args: ["--disable-background-networking"] });
}

export async function finished(page, timeout = 120_000) {
  await page.locator("#kind:visible, #error:not(:empty)").waitFor({ timeout });
  const error = await page.locator("#error").textContent();
  if (error) {
    throw new Error(error);
  }
}

/** Playwright hears nothing of Firefox's downloads, so their folder is watched. */
async function firefoxDownload(page) {
  for (let look = 0; look < 300; look++) {
    await page.waitForTimeout(100);
    const [name, ...others] = readdirSync(path("downloads"));
    const file = path(`downloads/${name}`);
    if (name && !others.length && !name.endsWith(".part") && statSync(file).size) {
      return { saveAs: (target) => renameSync(file, target), suggestedFilename: () => name };
    }
  }
  throw new Error("nothing was saved");
}

/** Saves the result as `name`, and returns the name that the page gave it. */
export async function save(page, name = "saved.wav") {
  const coming = process.env.FIREFOX ? firefoxDownload(page) : page.waitForEvent("download");
  const [download] = await Promise.all([coming, page.locator("#save").press("Enter")]);
  await download.saveAs(path(name));
  await finished(page);
  return download.suggestedFilename();
}

export function samplesOf(name) {
  return new Float32Array(new Uint8Array(ffmpeg(`-i ${name} -f f32le -`)).buffer);
}

export function decibels(samples) {
  return 10 * Math.log10(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
}
