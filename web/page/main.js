// Joins the parts. One recording is open at a time, and one job runs: opening it or cleaning it.

import { Controls } from "#controls.js";
import { find } from "#dom.js";
import { withEngine } from "#engine.js";
import { Player } from "#player.js";
import { clean, openDemo, openFile } from "#recording.js";
import { showError, showProgress, showReport, showStatus } from "#report.js";
import { attachPlayer, drawPictures, showOutdated, timeOf } from "#timeline.js";
import { Versions } from "#versions.js";
import { saveWav } from "#wav.js";

/** @import { Recording } from "#recording.js" */

/** The whole recording is cleaned again once the controls have rested this long. The preview has the processor first. */
const REST_MILLISECONDS = 600;

/** @type {{recording: Recording, versions: Versions, closer: AbortController} | undefined} */
let opened;
let job = new AbortController();
/** @type {Controls} */
let controls;

/**
 * Ends the last job, and returns the signal that ends the next.
 * @param {Parameters<typeof showStatus>[0]} status
 */
function replaceJob(status) {
  job.abort();
  job = new AbortController();
  showStatus(status);
  return job.signal;
}

function stop() {
  replaceJob(opened ? "stopped" : "none");
}

/**
 * What a signal has ended is no failure.
 * @param {string} action
 * @param {AbortSignal} signal
 */
function failureHandler(action, signal) {
  /** @param {unknown} error */
  return (error) => {
    if (!signal.aborted) {
      showError(`Cannot ${action}: ${error instanceof Error ? error.message : error}.`);
      stop();
    }
  };
}

/** @param {number} restMilliseconds */
async function cleanAgain(restMilliseconds) {
  if (!opened) {
    return;
  }
  const { recording, versions } = opened;
  const signal = replaceJob("cleaning");
  versions.use(controls.settings);
  showOutdated(true);
  try {
    await new Promise((resolve) => setTimeout(resolve, restMilliseconds));
    signal.throwIfAborted();
    versions.result = await clean(recording.sound, controls.settings, signal, showProgress);
    drawPictures(recording.picture, versions.result.picture);
    showReport(recording, versions.result);
  } catch (error) {
    failureHandler(`clean ${recording.name}`, signal)(error);
  }
}

/** @param {Recording | undefined} recording */
function show(recording) {
  opened?.closer.abort();
  opened = undefined;
  find("#welcome", HTMLElement).hidden = Boolean(recording);
  find("#recording", HTMLElement).hidden = !recording;
  if (!recording) {
    return;
  }
  const closer = new AbortController();
  const versions = new Versions(recording, closer.signal);
  opened = { recording, versions, closer };
  const { rate, channels, frames } = recording.sound.format;
  const layout = ["mono", "stereo"][channels - 1] ?? `${channels} channels`;
  find("#name", HTMLElement).textContent = recording.name;
  find("#format", HTMLElement).textContent = `${timeOf(frames / rate)}, ${layout}, ${rate / 1000} kHz`;
  drawPictures(recording.picture);
  const player = new Player(versions, closer.signal, failureHandler(`play ${recording.name}`, closer.signal));
  attachPlayer(player, closer.signal);
}

/** @param {File | undefined} file None for the demo. */
async function open(file) {
  // Two long recordings would not fit in memory.
  show(undefined);
  showError("");
  const signal = replaceJob("opening");
  try {
    show(await (file ? openFile(file, signal) : openDemo(signal)));
    await ready;
    void cleanAgain(0);
  } catch (error) {
    failureHandler(`open ${file?.name ?? "the demo"}`, signal)(error);
  }
}

function save() {
  if (opened?.versions.result) {
    saveWav(opened.recording.name, opened.versions.format, opened.versions.result.samples);
  }
}

/** @param {FileList | null | undefined} files */
function openFirst(files) {
  if (files?.length) {
    void open(files[0]);
  }
}

function listen() {
  const picker = find("#file", HTMLInputElement);
  const actions = {
    "#open": () => picker.click(),
    "#demo": () => open(undefined),
    "#cancel": stop,
    "#retry": () => cleanAgain(0),
    "#save": save,
  };
  for (const [selector, action] of Object.entries(actions)) {
    find(selector, HTMLButtonElement).addEventListener("click", action);
  }
  picker.addEventListener("change", () => {
    openFirst(picker.files);
    // Or the same file could not be picked again.
    picker.value = "";
  });
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    openFirst(event.dataTransfer?.files);
  });
}

const forever = new AbortController().signal;
const ready = withEngine(forever, async (engine) => {
  controls = new Controls(await engine.call("describe"), () => cleanAgain(REST_MILLISECONDS));
});
ready.catch(failureHandler("start Kalmer, which needs a browser with WebAssembly SIMD", forever));
listen();
