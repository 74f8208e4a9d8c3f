// What the page reads and saves, against the command.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { assertSavesWhatTheCommandGives, formatOf, open, pageTest } from "./harness.js";
import { decibels, ffmpeg, finished, KALMER, path, run, samplesOf, save } from "./support.js";

pageTest("a changed control and a preset give the command's result", async (page) => {
  ffmpeg("-i noisy.wav -ar 44100 -af pan=stereo|c0=c0|c1=0.5*c0 -c:a pcm_s24le stereo.wav");
  await open(page, "stereo.wav");
  await page.getByLabel("Reduction").fill("18");
  await assertSavesWhatTheCommandGives(page, "denoise stereo.wav --reduction 18");
  await page.getByLabel("Preset").selectOption("podcast");
  await page.getByLabel("Dereverb").fill("40");
  await assertSavesWhatTheCommandGives(page, "denoise stereo.wav --preset podcast --dereverb 40");
  assert.match(await page.locator("#figures tr").first().innerText(), /Loudness.*-1(5\.[89]|6\.[012]) LUFS$/);
  assert.equal(await page.locator("#preset option:checked").textContent(), "podcast, changed");
});

pageTest("several files are mixed as the command mixes them", async (page) => {
  ffmpeg("-i noisy.wav -af volume=0:enable=gt(t\\,4.7) host.wav");
  ffmpeg("-i noisy.wav -af volume=0:enable=lt(t\\,4.7) -ar 16000 guest.flac");
  await open(page, "host.wav", "guest.flac");
  await assertSavesWhatTheCommandGives(page, "mix host.wav guest.flac");
});

pageTest("damaged and unusual files give the command's length and warnings", async (page) => {
  const picture = "-f lavfi -i testsrc=s=64x64:r=5:d=3";
  const middle = (bytes) => Math.floor(0.6 * bytes.length);
  const spoil = (bytes) => bytes.fill(0, middle(bytes), middle(bytes) + 400);
  const cut = (bytes) => bytes.subarray(0, middle(bytes));
  const stale = (bytes) => {
    const size = bytes.indexOf("data") + 4;
    bytes.writeUInt32LE(size + 4000 - 4, 4);
    bytes.writeUInt32LE(4000, size);
    return bytes;
  };
  writeFileSync(path("chapters.txt"), ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=2\ntitle=One\n");
  for (const [name, flags, damage] of [
    ["stale.wav", "-ac 1", stale],
    ["cut.flac", "-ac 1", cut],
    ["spoilt.flac", "-ac 1", spoil],
    ["spoilt.mp3", "-ac 1", spoil],
    ["spoilt.ogg", "-page_duration 200000", spoil],
    ["long.wav", "-rf64 always"],
    ["apple.aiff", "-ac 2"],
    ["apple.m4a", "-c:a alac"],
    ["x265.mp4", `${picture} -c:v libx265 -x265-params log-level=none`],
    ["chapters.mkv", `${picture} -i chapters.txt -c:a libopus`],
  ]) {
    ffmpeg(`-t 3 -i noisy.wav ${flags} ${name}`);
    if (damage) {
      writeFileSync(path(name), damage(readFileSync(path(name))));
    }
    const [report] = JSON.parse(run(KALMER, `denoise ${name} -o out.wav --force --json`)).files;
    const warnings = report.warnings.filter((warning) => !/picture|chapter|tags/.test(warning));
    assert.equal(warnings.length > 0, damage !== undefined, `${name}: ${warnings}`);
    await open(page, name);
    await finished(page);
    await save(page);
    // The browser and ffmpeg may trim a video's last packet of sound differently.
    const missing = report.frames * report.channels - samplesOf("saved.wav").length;
    assert.ok(missing === 0 || (flags.includes(picture) && missing > 0 && missing < 1024), `${name}: ${missing}`);
    const notes = await page.locator("#notes li").allTextContents();
    const plain = (text) => text.toLowerCase().replace(/\.$/, "");
    assert.deepEqual(notes.map(plain), warnings.map(plain), name);
  }
});

pageTest("each format is saved with the channel layout", async (page) => {
  ffmpeg("-t 2 -i noisy.wav -af pan=2.1|c0=c0|c1=c0|c2=c0 three.wav");
  await open(page, "three.wav");
  await finished(page);
  await save(page);
  const wanted = samplesOf("saved.wav");
  for (const [label, name, codec] of [
    ["WAV, 24-bit", "three.clean.wav", "pcm_s24le"],
    ["WAV, 16-bit", "three.clean.wav", "pcm_s16le"],
    ["FLAC, 24-bit", "three.clean.flac", "flac"],
  ]) {
    await page.getByLabel("Format").selectOption({ label });
    assert.equal(await save(page, name), name);
    const stream = run("ffprobe", `-v error -show_entries stream=codec_name,channel_layout -of csv=p=0 ${name}`);
    assert.equal(stream.toString().trim(), `${codec},2.1`);
    assert.ok(decibels(samplesOf(name).map((sample, index) => sample - wanted[index])) < -90);
  }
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
    ["long.flac", "minutes or more, and this page takes 8"],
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
