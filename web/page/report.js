// The state of the work, and the report on its result.

import { create, find } from "#dom.js";

/** @import { Recording, Result } from "#recording.js" */

/** @type {[keyof Levels, string, string][]} */
const FIGURES = [
  ["loudness", "Loudness", "LUFS"],
  ["truePeak", "True peak", "dBTP"],
  ["noiseFloor", "Noise floor", "dB"],
];
const STATUS_TEXTS = {
  none: "",
  opening: "Opening",
  cleaning: "Cleaning",
  saving: "Saving",
  stopped: "Stopped",
  done: "Ready",
};

const progress = find("#progress", HTMLProgressElement);
const remaining = find("#remaining", HTMLElement);
/** The pace is measured for this long before the time that is left is shown. */
const PACE_MILLISECONDS = 700;
/** @type {{share: number, milliseconds: number} | undefined} */
let firstProgress;

/** @param {keyof typeof STATUS_TEXTS} status */
export function showStatus(status) {
  const isBusy = status === "opening" || status === "cleaning" || status === "saving";
  find("#work", HTMLElement).hidden = status === "none";
  find("#status", HTMLElement).textContent = STATUS_TEXTS[status];
  progress.hidden = !isBusy;
  progress.removeAttribute("value");
  remaining.textContent = "";
  firstProgress = undefined;
  // One button cancels and starts again, so that it keeps the focus.
  const [cancel, save] = [find("#cancel", HTMLButtonElement), find("#save", HTMLButtonElement)];
  const hadFocus = document.activeElement === cancel;
  const canSave = status === "done" || status === "saving";
  cancel.textContent = isBusy ? "Cancel" : "Clean";
  cancel.hidden = canSave;
  save.hidden = !canSave;
  find("#kind", HTMLElement).hidden = status !== "done";
  if (hadFocus && canSave) {
    save.focus();
  }
}

/** @param {number} share */
export function showProgress(share) {
  progress.value = share;
  if (share === 0) {
    return;
  }
  firstProgress ??= { share, milliseconds: performance.now() };
  const elapsed = performance.now() - firstProgress.milliseconds;
  if (elapsed > PACE_MILLISECONDS) {
    const seconds = Math.ceil(((elapsed / 1000) * (1 - share)) / (share - firstProgress.share));
    remaining.textContent = seconds < 90 ? `about ${seconds} s left` : `about ${Math.round(seconds / 60)} min left`;
  }
}

/** @param {string} message Empty for none. */
export function showError(message) {
  find("#error", HTMLElement).textContent = message;
}

/**
 * @param {Recording} recording
 * @param {Result} [result]
 */
export function showFigures(recording, result) {
  const rows = FIGURES.map(([key, name, unit]) => {
    const texts = [recording.levels[key], result?.levels[key]].map((figure) =>
      figure === undefined ? "…" : figure === null ? "none" : `${figure.toFixed(1)} ${unit}`,
    );
    const cells = texts.map((textContent) => create("td", { textContent }));
    return create("tr", {}, create("th", { scope: "row", textContent: name }), ...cells);
  });
  find("#report", HTMLElement).hidden = false;
  find("#figures", HTMLElement).replaceChildren(...rows);
}

/** @param {string[]} notes */
export function showNotes(notes) {
  const items = notes.map((note) => create("li", { textContent: `${note[0].toUpperCase()}${note.slice(1)}.` }));
  find("#notes", HTMLElement).replaceChildren(...items);
}
