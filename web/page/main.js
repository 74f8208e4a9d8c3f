// Joins the parts. One recording is open at a time, and one job runs: opening, cleaning or saving.

import { Controls } from "#controls.js";
import { find } from "#dom.js";
import { withEngine } from "#engine.js";
import { Player } from "#player.js";
import { finish, openDemo, openFiles } from "#recording.js";
import { showError, showFigures, showNotes, showProgress, showStatus } from "#report.js";
import { save } from "#saving.js";
import { attachPlayer, drawPictures, showOutdated, timeOf } from "#timeline.js";
import { Versions } from "#versions.js";

/** @import { Recording } from "#recording.js" */

/** The whole recording is cleaned again once the controls have rested this long. The preview has the processor first. */
const REST_MILLISECONDS = 600;

/** @type {{recording: Recording, versions: Versions, closer: AbortController, isUnsaved: boolean} | undefined} */
let opened;
/** @type {AbortController | undefined} */
let job;
/** @type {Controls} */
let controls;

function showRest() {
  showStatus(opened?.versions.result ? "done" : opened ? "stopped" : "none");
}

function stop() {
  job?.abort();
  job = undefined;
  showRest();
}

/**
 * @param {string} action
 * @param {unknown} error
 */
function showFailure(action, error) {
  showError(`Cannot ${action}: ${error instanceof Error ? error.message : error}.`);
}

/**
 * Ends the last job, and does this one. What a signal has ended is no failure.
 * @param {Parameters<typeof showStatus>[0]} status
 * @param {string} action
 * @param {(signal: AbortSignal) => Promise<void>} work
 */
async function run(status, action, work) {
  job?.abort();
  job = new AbortController();
  const { signal } = job;
  showError("");
  showStatus(status);
  await work(signal).catch((error) => signal.aborted || showFailure(action, error));
  if (!signal.aborted) {
    stop();
  }
}

/** @param {string[]} more */
function showAllNotes(...more) {
  showNotes([...(opened?.recording.warnings ?? []), ...(opened?.versions.result?.sound.warnings ?? []), ...more]);
}

/** @param {number} restMilliseconds */
function cleanAgain(restMilliseconds) {
  const current = opened;
  if (!current) {
    return;
  }
  const { recording, versions } = current;
  versions.use(controls.settings);
  showOutdated(true);
  showAllNotes();
  showFigures(recording);
  void run("cleaning", `clean ${recording.name}`, async (signal) => {
    await new Promise((resolve) => setTimeout(resolve, restMilliseconds));
    signal.throwIfAborted();
    const result = await finish(recording, controls.settings, signal, showProgress);
    versions.complete(result);
    current.isUnsaved = !recording.isDemo;
    drawPictures(recording.picture, result.picture);
    showFigures(recording, result);
    showAllNotes();
  });
}

/** @param {Recording} recording */
function show(recording) {
  opened?.closer.abort();
  find("#welcome", HTMLElement).hidden = true;
  find("#recording", HTMLElement).hidden = false;
  const closer = new AbortController();
  const versions = new Versions(recording, closer.signal);
  opened = { recording, versions, closer, isUnsaved: false };
  const { rate, channels, frames } = recording.sound.format;
  const layout = ["mono", "stereo"][channels - 1] ?? `${channels} channels`;
  find("#name", HTMLElement).textContent = recording.name;
  find("#format", HTMLElement).textContent = `${timeOf(frames / rate)}, ${layout}, ${rate / 1000} kHz`;
  drawPictures(recording.picture);
  /** @param {unknown} error */
  const onError = (error) => closer.signal.aborted || showFailure(`play ${recording.name}`, error);
  attachPlayer(new Player(versions, closer.signal, onError), closer.signal);
}

/**
 * What is open stays so until the new recording has been read.
 * @param {File[]} files None for the demo.
 */
function open(files) {
  const name = files.length > 1 ? "these files" : (files[0]?.name ?? "the demo");
  void run("opening", `open ${name}`, async (signal) => {
    const recording = await (files.length ? openFiles(files, signal) : openDemo(signal));
    await ready;
    if (!opened?.isUnsaved || confirm(`The result for ${opened.recording.name} is not saved. Open ${name} anyway?`)) {
      show(recording);
      cleanAgain(0);
    }
  });
}

function saveResult() {
  const [current, result] = [opened, opened?.versions.result];
  if (current && result && !job) {
    void run("saving", "save it", async (signal) => {
      showAllNotes(...(await save(current.recording, result.sound, signal)));
      current.isUnsaved = false;
    });
  }
}

/** @param {FileList | null | undefined} files */
function openAny(files) {
  if (files?.length) {
    open([...files]);
  }
}

function listen() {
  const picker = find("#file", HTMLInputElement);
  const actions = {
    "#open": () => picker.click(),
    "#demo": () => open([]),
    "#cancel": () => (job ? stop() : cleanAgain(0)),
    "#save": saveResult,
  };
  for (const [selector, action] of Object.entries(actions)) {
    // The second click of a double click would undo the first.
    find(selector, HTMLButtonElement).addEventListener("click", ({ detail }) => detail > 1 || action());
  }
  picker.addEventListener("change", () => {
    openAny(picker.files);
    // Or the same file could not be picked again.
    picker.value = "";
  });
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    openAny(event.dataTransfer?.files);
  });
  addEventListener("beforeunload", (event) => opened?.isUnsaved && event.preventDefault());
}

const ready = withEngine(new AbortController().signal, async (engine) => {
  controls = new Controls(await engine.call("describe"), () => cleanAgain(REST_MILLISECONDS));
});
ready.catch((error) => showFailure("start Kalmer, which needs a browser with WebAssembly SIMD turned on", error));
listen();
