import { create } from "#dom.js";

const FLOAT_FORMAT = 3;
const SAMPLE_BYTES = 4;
/** The browser has this long to start on the download. */
const URL_MILLISECONDS = 60_000;

/**
 * @param {string} id
 * @param {(string | ArrayBufferView<ArrayBuffer> | Blob)[]} parts
 */
function chunk(id, ...parts) {
  const body = new Blob(parts);
  return new Blob([id, Uint32Array.of(body.size), body]);
}

/**
 * Saves WAV of 32-bit floats, which neither rounds nor clips. `talk.mp3` gives `talk.clean.wav`.
 * @param {string} inputName
 * @param {Format} format
 * @param {Samples} samples
 */
export function saveWav(inputName, { rate, channels, frames }, samples) {
  const frameBytes = channels * SAMPLE_BYTES;
  const format = chunk(
    "fmt ",
    Uint16Array.of(FLOAT_FORMAT, channels),
    Uint32Array.of(rate, rate * frameBytes),
    Uint16Array.of(frameBytes, 8 * SAMPLE_BYTES, 0),
  );
  const wav = chunk("RIFF", "WAVE", format, chunk("fact", Uint32Array.of(frames)), chunk("data", samples));
  const href = URL.createObjectURL(new Blob([wav], { type: "audio/wav" }));
  create("a", { href, download: `${inputName.replace(/\.[^.]*$/, "")}.clean.wav` }).click();
  setTimeout(() => URL.revokeObjectURL(href), URL_MILLISECONDS);
}
