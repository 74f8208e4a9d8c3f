// What the page's tests share.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { decibels, finished, KALMER, launch, PAGE, path, run, samplesOf, save } from "./support.js";

let browser;

before(async () => {
  run(KALMER, "demo .");
  browser = await launch();
});
after(() => browser.close());

/** Makes the page's audio output readable, as `window.heardDecibels()`. */
function tapOutput() {
  const connect = GainNode.prototype.connect;
  let analyser;
  GainNode.prototype.connect = function (destination) {
    if (analyser?.context !== this.context) {
      analyser = new AnalyserNode(this.context, { fftSize: 8192 });
    }
    connect.call(this, analyser);
    return connect.call(this, destination);
  };
  // With a short `span`, it gives the quietest stretch of that many samples.
  window.heardDecibels = (span = 8192) => {
    const samples = new Float32Array(analyser.fftSize);
    analyser.getFloatTimeDomainData(samples);
    const powerFrom = (start) =>
      samples.subarray(start, start + span).reduce((sum, sample) => sum + sample ** 2, 0) / span;
    return (
      10 * Math.log10(Math.min(...Array.from({ length: samples.length / span }, (_, index) => powerFrom(index * span))))
    );
  };
}

/** A test on a fresh page, which must make no request and log no error. */
export function pageTest(name, work, viewport = { width: 1200, height: 900 }) {
  test(name, async () => {
    const context = await browser.newContext({ viewport });
    const page = await context.newPage();
    const faults = [];
    context.on("request", (request) => {
      if (request.url() !== PAGE && !/^(blob|data):/.test(request.url())) {
        faults.push(request.url());
      }
    });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    await page.addInitScript(tapOutput);
    await page.goto(PAGE);
    await work(page);
    await context.close();
    assert.deepEqual(faults, []);
  });
}

/** Returns once the page has taken the files up, or refused them. */
export async function open(page, ...names) {
  await page.locator("#file").setInputFiles(names.map(path));
  await page.locator("#status").getByText("Opening").waitFor({ state: "detached" });
}

export const formatOf = (name) =>
  run("ffprobe", `-v error -show_entries stream=sample_rate,channels -of csv ${name}`).toString();

export async function assertSavesWhatTheCommandGives(page, command) {
  await finished(page);
  await save(page);
  run(KALMER, `${command} -o expected.wav --sample-format float --force`);
  const [found, expected] = [samplesOf("saved.wav"), samplesOf("expected.wav")];
  assert.equal(formatOf("saved.wav"), formatOf("expected.wav"));
  assert.equal(found.length, expected.length);
  const difference = decibels(found.map((sample, index) => sample - expected[index])) - decibels(expected);
  console.log(`${command}: ${difference.toFixed(1)} dB from the command's`);
  assert.ok(difference < -60);
}
