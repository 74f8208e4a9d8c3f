// Drives target/web/kalmer.html in Chromium, or in the Firefox that $FIREFOX names, beside the command in target/release.

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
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
    return firefox.launch({ channel: "moz-firefox", executablePath: process.env.FIREFOX });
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

/** Saves the result as `name`, and returns the name that the page gave it. */
export async function save(page, name = "saved.wav") {
  const [download] = await Promise.all([page.waitForEvent("download"), page.locator("#save").press("Enter")]);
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
