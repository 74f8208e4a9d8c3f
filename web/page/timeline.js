// The pictures of before and after, the playhead, and the controls of playing.

import { find } from "#dom.js";
import { VERSIONS } from "#versions.js";

/** @import { Player } from "#player.js" */

const RANGE_DB = 90;
/** From silence to the loudest point. */
const COLOURS = [
  [11, 13, 18],
  [22, 42, 72],
  [28, 116, 134],
  [72, 208, 190],
  [255, 246, 214],
];
const WAVEFORM_HEIGHT = 80;
/** How far a key moves the playhead, in seconds. */
const KEY_STEPS = new Map([
  ["ArrowLeft", -2],
  ["ArrowRight", 2],
  ["PageDown", -30],
  ["PageUp", 30],
  ["Home", -Infinity],
  ["End", Infinity],
]);

const timeline = find("#timeline", HTMLElement);
const playhead = find("#playhead", HTMLElement);
const playButton = find("#play", HTMLButtonElement);
const timeText = find("#time", HTMLElement);
const sources = find("#source", HTMLFieldSetElement);

/** @param {number} seconds */
export function timeOf(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

/** @param {Float32Array} values */
function largest(values) {
  return values.reduce((most, value) => Math.max(most, value), -Infinity);
}

/**
 * Clears a canvas.
 * @param {string} selector
 * @param {number} width
 * @param {number} height
 */
function painter(selector, width, height) {
  const canvas = Object.assign(find(selector, HTMLCanvasElement), { width, height });
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

/**
 * @param {string} figure
 * @param {Picture} picture
 * @param {number} fullScale
 */
function drawWaveform(figure, { peaks }, fullScale) {
  const context = painter(`${figure} .waveform`, peaks.length, WAVEFORM_HEIGHT);
  context.fillStyle = getComputedStyle(context.canvas).color;
  peaks.forEach((peak, column) => {
    const height = Math.max(1, (0.9 * WAVEFORM_HEIGHT * peak) / fullScale);
    context.fillRect(column, (WAVEFORM_HEIGHT - height) / 2, 1, height);
  });
}

/**
 * @param {string} figure
 * @param {Picture} picture
 * @param {number} loudestDb
 */
function drawSpectrogram(figure, { peaks, decibels }, loudestDb) {
  const image = new ImageData(peaks.length, decibels.length / peaks.length);
  decibels.forEach((level, pixel) => {
    const share = Math.min(Math.max(1 + (level - loudestDb) / RANGE_DB, 0), 0.9999) || 0;
    const position = share * (COLOURS.length - 1);
    const low = COLOURS[Math.floor(position)];
    const high = COLOURS[Math.floor(position) + 1];
    for (let part = 0; part < 3; part++) {
      image.data[4 * pixel + part] = low[part] + (position % 1) * (high[part] - low[part]);
    }
    image.data[4 * pixel + 3] = 255;
  });
  painter(`${figure} .spectrogram`, image.width, image.height).putImageData(image, 0, 0);
}

/**
 * Draws both to one scale.
 * @param {Picture} before
 * @param {Picture} [after]
 */
export function drawPictures(before, after) {
  const blank = { peaks: before.peaks.map(() => 0), decibels: before.decibels.map(() => -Infinity) };
  const pictures = Object.entries({ "#before": before, "#after": after ?? blank });
  const fullScale = Math.max(1e-6, ...pictures.map(([, { peaks }]) => largest(peaks)));
  const loudestDb = Math.max(...pictures.map(([, { decibels }]) => largest(decibels)));
  for (const [figure, picture] of pictures) {
    drawWaveform(figure, picture, fullScale);
    drawSpectrogram(figure, picture, loudestDb);
  }
  showOutdated(!after);
}

/** @param {boolean} isOutdated */
export function showOutdated(isOutdated) {
  find("#after", HTMLElement).classList.toggle("outdated", isOutdated);
}

/** @param {Player} player */
function showPosition({ seconds, duration, isPlaying }) {
  playhead.style.left = `${(100 * seconds) / duration}%`;
  const time = `${timeOf(seconds)} / ${timeOf(duration)}`;
  const action = isPlaying ? "Pause" : "Play";
  if (timeText.textContent !== time || playButton.textContent !== action) {
    timeText.textContent = time;
    playButton.textContent = action;
    Object.assign(timeline, { ariaValueNow: seconds.toFixed(), ariaValueMax: duration.toFixed(), ariaValueText: time });
  }
}

/**
 * @param {KeyboardEvent} event
 * @param {Player} player
 */
function onKey(event, player) {
  const step = KEY_STEPS.get(event.key);
  if (event.key === " " && (event.target === timeline || event.target === document.body)) {
    player.toggle();
  } else if (step && event.target === timeline) {
    player.seek(player.seconds + step);
  } else {
    return;
  }
  event.preventDefault();
  showPosition(player);
}

/**
 * @param {Player} player
 * @param {AbortSignal} signal
 */
export function attachPlayer(player, signal) {
  const hearChosen = () => {
    const { value } = find("#source :checked", HTMLInputElement);
    player.hear(VERSIONS.find((version) => version === value) ?? "result");
  };
  /** @param {MouseEvent} event */
  const seek = ({ clientX }) => {
    const { left, width } = timeline.getBoundingClientRect();
    player.seek((player.duration * (clientX - left)) / width);
  };
  sources.addEventListener("change", hearChosen, { signal });
  playButton.addEventListener("click", () => player.toggle(), { signal });
  timeline.addEventListener("click", seek, { signal });
  document.addEventListener("keydown", (event) => onKey(event, player), { signal });
  const timer = setInterval(() => showPosition(player), 30);
  signal.addEventListener("abort", () => clearInterval(timer));
  hearChosen();
  showPosition(player);
}
