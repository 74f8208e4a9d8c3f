// The page's CPU time against the command's. The argument is the minutes of mono.

import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { ffmpeg, finished, KALMER, launch, PAGE, path, run, save } from "./support.js";

const minutes = Number(process.argv[2] ?? 3);
run(KALMER, "demo .");
ffmpeg(`-stream_loop -1 -i noisy.wav -t ${60 * minutes} -c:a pcm_s16le long.wav`);

const browser = await launch();
const session = await browser.newBrowserCDPSession();
async function browserSeconds() {
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  return processInfo.filter(({ type }) => type === "renderer").reduce((sum, { cpuTime }) => sum + cpuTime, 0);
}
const page = await browser.newPage();
await page.goto(PAGE);
await page.getByLabel("Level", { exact: true }).waitFor();
const start = await browserSeconds();
await page.locator("#file").setInputFiles(path("long.wav"));
await finished(page, 0);
const pageSeconds = (await browserSeconds()) - start;
await save(page);
await browser.close();

const script = 'TIMEFORMAT="%U %S"; time "$0" denoise "$1" --json --jobs 1';
const times = spawnSync("bash", ["-c", script, KALMER, path("long.wav")], { encoding: "utf8" }).stderr;
const commandSeconds = times.split(" ").reduce((sum, seconds) => sum + Number(seconds), 0);
console.log(`${minutes} minutes gave ${(statSync(path("saved.wav")).size / 1e6).toFixed()} MB`);
console.log(`The page takes ${(pageSeconds / commandSeconds).toFixed(2)} times the command's CPU time`);
