import { create, find } from "#dom.js";
import { withEngine } from "#engine.js";

/** @import { Recording } from "#recording.js" */
/** @import { Sound } from "#sound.js" */

/** @type {(FileKind & {label: string})[]} */
const KINDS = [
  { label: "WAV, float", ending: "wav" },
  { label: "WAV, 24-bit", ending: "wav", bits: 24 },
  { label: "WAV, 16-bit", ending: "wav", bits: 16 },
  { label: "FLAC, 24-bit", ending: "flac", bits: 24 },
];
/** The browser has this long to start on the download. */
const URL_MILLISECONDS = 60_000;

const menu = find("#kind", HTMLSelectElement);
menu.append(...KINDS.map(({ label }) => new Option(label)));

/**
 * Saves in the format that is chosen, and returns warnings. `talk.mp3` gives `talk.clean.wav`.
 * @param {Recording} recording
 * @param {Sound} sound
 * @param {AbortSignal} signal
 */
export function save({ name, tracks }, sound, signal) {
  const kind = KINDS[menu.selectedIndex];
  return withEngine(signal, async (engine) => {
    await sound.sendTo(engine);
    const { bytes, loweredDb } = await engine.call("save", kind);
    const href = URL.createObjectURL(new Blob([bytes], { type: `audio/${kind.ending}` }));
    const stem = tracks.length > 1 ? "episode" : `${name.replace(/\.[^.]*$/, "")}.clean`;
    create("a", { href, download: `${stem}.${kind.ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), URL_MILLISECONDS);
    return loweredDb > 0 ? [`the file was lowered by ${loweredDb.toFixed(1)} dB, so that its peaks fit`] : [];
  });
}
