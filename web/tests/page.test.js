import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { decibels, ffmpeg, finished, KALMER, launch, PAGE, path, run, samplesOf, save, TARGET } from "./support.js";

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
  window.heardDecibels = () => {
    const samples = new Float32Array(analyser.fftSize);
    analyser.getFloatTimeDomainData(samples);
    return 10 * Math.log10(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
  };
}

/** A test on a fresh page, which must make no request and log no error. */
function pageTest(name, work, viewport = { width: 1200, height: 900 }) {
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

const open = (page, name) => page.locator("#file").setInputFiles(path(name));
const formatOf = (name) =>
  run("ffprobe", `-v error -show_entries stream=sample_rate,channels -of csv ${name}`).toString();

async function assertSavesWhatTheCommandGives(page, input, flags) {
  await finished(page);
  await save(page);
  run(KALMER, `denoise ${input} -o expected.wav --sample-format float --force ${flags}`);
  const [found, expected] = [samplesOf("saved.wav"), samplesOf("expected.wav")];
  assert.equal(formatOf("saved.wav"), formatOf("expected.wav"));
  assert.equal(found.length, expected.length);
  const difference = decibels(found.map((sample, index) => sample - expected[index])) - decibels(expected);
  console.log(`${flags}: ${difference.toFixed(1)} dB from the command's`);
  assert.ok(difference < -60);
}

pageTest("a changed control and a preset give the command's result", async (page) => {
  ffmpeg("-i noisy.wav -ar 44100 -af pan=stereo|c0=c0|c1=0.5*c0 -c:a pcm_s24le stereo.wav");
  await open(page, "stereo.wav");
  await page.getByLabel("Reduction").fill("18");
  await assertSavesWhatTheCommandGives(page, "stereo.wav", "--reduction 18");
  await page.getByLabel("Preset").selectOption("podcast");
  await page.getByLabel("Dereverb").fill("40");
  await assertSavesWhatTheCommandGives(page, "stereo.wav", "--preset podcast --dereverb 40");
  assert.match(await page.locator("#figures tr").first().innerText(), /Loudness.*-1(5\.[89]|6\.[012]) LUFS$/);
});

pageTest("compressed files and videos keep their rate and channels", async (page) => {
  const picture = "-f lavfi -i testsrc=s=32x32:r=5:d=2";
  for (const [name, flags] of [
    ["a.mp3", "-ar 22050"],
    ["a.flac", "-ar 96000"],
    ["a.ogg", "-ar 32000 -ac 2"],
    ["a.m4a", "-ar 16000"],
    ["a.mp4", `${picture} -ar 44100 -ac 2`],
    ["a.webm", picture],
  ]) {
    ffmpeg(`-t 2 -i noisy.wav ${flags} ${name}`);
    await open(page, name);
    await finished(page);
    assert.equal(await save(page), "a.clean.wav");
    ffmpeg(`-i ${name} decoded.wav`);
    assert.equal(formatOf("saved.wav"), formatOf("decoded.wav"), name);
    assert.ok(Math.abs(samplesOf("saved.wav").length / samplesOf("decoded.wav").length - 1) < 0.05, name);
  }
});

pageTest("a bad or overlong file gets a message, and its name stays text", async (page) => {
  const name = "<img src=x onerror=alert(1)>.wav";
  writeFileSync(path(name), "These are not the samples that you are looking for.");
  ffmpeg("-f lavfi -i anullsrc=r=48000:cl=7.1 -t 600 long.flac");
  ffmpeg("-i noisy.wav -ar 4000 slow.wav");
  for (const [file, cause] of [
    [name, `Cannot open ${name}: it holds no sound`],
    ["long.flac", "it lasts 10 minutes, and this page takes 8"],
    ["slow.wav", "4000 Hz"],
  ]) {
    await open(page, file);
    await page.getByRole("alert").getByText(cause).waitFor();
  }
  copyFileSync(path("noisy.wav"), path(name));
  await open(page, name);
  await finished(page);
  assert.equal(await page.locator("#name").textContent(), name);
  assert.equal(await page.locator("img").count(), 0);
});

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
  assert.ok(await page.locator("#save").isDisabled());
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

for (const [name, viewport] of Object.entries({
  wide: { width: 1200, height: 900 },
  phone: { width: 360, height: 740 },
})) {
  const work = async (page) => {
    const screenshot = (state) =>
      page.screenshot({ path: fileURLToPath(new URL(`web/${name}-${state}.png`, TARGET)), fullPage: true });
    const press = async (...keys) => {
      for (const key of keys) {
        await page.keyboard.press(key);
      }
    };
    await page.getByLabel("Level").waitFor();
    await screenshot("empty");
    await press("Tab", "Tab", "Enter");
    await finished(page);
    await press("Tab", "ArrowRight", "ArrowRight");
    assert.equal(await page.locator("#time").textContent(), "0:04 / 0:09");
    await press("Tab", "Tab", "Tab", "ArrowDown");
    assert.ok(await page.getByLabel("Level").isChecked());
    await finished(page);
    await screenshot("demo");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), viewport.width);
  };
  pageTest(`the demo works by keyboard, and fits a ${name} screen`, work, viewport);
}
