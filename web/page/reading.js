// Reads a file: with the command's own readers where it has one, and otherwise with the browser's.

import { withEngine } from "#engine.js";
import { Sound } from "#sound.js";

/** @import { Engine } from "#engine.js" */

/** The browser decodes only a file that lies in one buffer. */
const MOST_DECODED_BYTES = 2e9;
/** For a file that does not say. */
const USUAL_RATE = 48_000;
/** A decoder that gives this much less than the file holds has given up part of the way. */
const MOST_MISSING_SECONDS = 0.5;

/**
 * @param {AudioBuffer} buffer
 * @param {number} lateSeconds Silence that goes before it.
 */
function interleave(buffer, lateSeconds) {
  const { sampleRate: rate, numberOfChannels: channels } = buffer;
  const late = Math.round(lateSeconds * rate);
  const samples = new Float32Array((late + buffer.length) * channels);
  for (let channel = 0; channel < channels; channel++) {
    const source = buffer.getChannelData(channel);
    for (let frame = 0; frame < source.length; frame++) {
      samples[(late + frame) * channels + channel] = source[frame];
    }
  }
  return { format: { rate, channels, frames: late + buffer.length }, samples };
}

/**
 * @param {File} file
 * @param {Engine} engine
 */
async function decodeInBrowser(file, engine) {
  if (file.size > MOST_DECODED_BYTES) {
    throw new Error(`it is larger than ${MOST_DECODED_BYTES / 1e9} GB. The command \`kalmer\` has no such limit`);
  }
  const header = await engine.call("readHeader", file);
  const rate = header.rate ?? USUAL_RATE;
  await engine.call("checkLimits", rate, header.channels, header.lateSeconds + header.seconds);
  // The browser converts to the context's rate, so that must be the file's.
  const buffer = await new OfflineAudioContext(1, 1, rate).decodeAudioData(await file.arrayBuffer()).catch(() => {
    throw new Error("it holds no sound that this browser can decode. The command `kalmer` reads more formats");
  });
  await engine.call("checkLimits", rate, buffer.numberOfChannels, header.lateSeconds + buffer.duration);
  const warnings = [];
  if (!header.rate) {
    warnings.push(`its own sample rate is not known, so it was read at ${USUAL_RATE / 1000} kHz`);
  }
  if (header.soundTracks > 1) {
    warnings.push(`only the first of its ${header.soundTracks} sound tracks was read`);
  }
  if (buffer.duration < header.seconds - MOST_MISSING_SECONDS) {
    warnings.push(`only ${buffer.duration.toFixed(1)} of its ${header.seconds.toFixed(1)} s could be decoded`);
  }
  return { ...interleave(buffer, header.lateSeconds), warnings };
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 */
export function readFile(file, signal) {
  return withEngine(signal, async (engine) => {
    const isRead = await engine.call("read", file);
    return new Sound(await (isRead ? engine.call("contents") : decodeInBrowser(file, engine)));
  });
}
