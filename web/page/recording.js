// Opens a file or the demo, and cleans all of it.

import { withEngine } from "#engine.js";

/** @import { Engine } from "#engine.js" */

/** Of all channels together: 70 minutes of mono at 48 kHz. The page needs about 16 bytes for each. */
const MOST_SAMPLES = 70 * 60 * 48_000;
/** The browser decodes only a file that lies in one buffer. */
const MOST_FILE_BYTES = 2e9;
const LEAST_RATE = 8000;
const MOST_RATE = 384_000;
/** A decoder that gives this much less than the file's packets hold has given up part of the way. */
const MOST_MISSING_SECONDS = 0.5;
/** Frames that go to a worker at once. */
const BLOCK_FRAMES = 1 << 18;
const USE_THE_COMMAND = "The command `kalmer denoise` has no such limit";

/** Decoded sound. */
export class Sound {
  #buffer;

  /** @param {AudioBuffer} buffer */
  constructor(buffer) {
    this.#buffer = buffer;
    /** @type {Format} */
    this.format = { rate: buffer.sampleRate, channels: buffer.numberOfChannels, frames: buffer.length };
  }

  /**
   * Interleaved, with silence past the end.
   * @param {number} start
   * @param {number} frames
   */
  samples(start, frames) {
    const { channels } = this.format;
    const samples = new Float32Array(frames * channels);
    for (let channel = 0; channel < channels; channel++) {
      const source = this.#buffer.getChannelData(channel).subarray(start, start + frames);
      for (let frame = 0; frame < source.length; frame++) {
        samples[frame * channels + channel] = source[frame];
      }
    }
    return samples;
  }

  /** @param {Engine} engine */
  async sendTo(engine) {
    const { frames } = this.format;
    await engine.call("beginClip", this.format);
    for (let start = 0; start < frames; start += BLOCK_FRAMES) {
      await engine.call("append", this.samples(start, Math.min(BLOCK_FRAMES, frames - start)));
    }
  }
}

/** @typedef {Overview & {name: string, sound: Sound, warnings: string[]}} Recording */
/** @typedef {Overview & Notes & {samples: Samples}} Result */

/** @param {Header} header */
function checkLimits({ rate, channels, seconds }) {
  if (rate < LEAST_RATE || rate > MOST_RATE) {
    throw new Error(`its sample rate of ${rate} Hz is outside ${LEAST_RATE} to ${MOST_RATE} Hz`);
  }
  const mostSeconds = MOST_SAMPLES / rate / channels;
  if (seconds > mostSeconds) {
    const lengths = `it lasts ${Math.ceil(seconds / 60)} minutes, and this page takes ${Math.floor(mostSeconds / 60)}`;
    throw new Error(`${lengths} at its rate and channels. ${USE_THE_COMMAND}`);
  }
}

/**
 * @param {File} file
 * @param {Header} header
 */
async function decode(file, { rate }) {
  const bytes = await file.arrayBuffer();
  try {
    // The browser converts to the context's rate, so that must be the file's.
    return await new OfflineAudioContext(1, 1, rate).decodeAudioData(bytes);
  } catch {
    throw new Error("this browser cannot decode its sound. Try the command `kalmer denoise`");
  }
}

/**
 * @param {Engine} engine
 * @param {string} name
 * @param {AudioBuffer} buffer
 * @param {string[]} warnings
 * @returns {Promise<Recording>}
 */
async function survey(engine, name, buffer, warnings) {
  const sound = new Sound(buffer);
  await sound.sendTo(engine);
  return { name, sound, warnings, ...(await engine.call("overview")) };
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 */
export function openFile(file, signal) {
  return withEngine(signal, async (engine) => {
    if (file.size > MOST_FILE_BYTES) {
      throw new Error(`it is larger than ${MOST_FILE_BYTES / 1e9} GB. ${USE_THE_COMMAND}`);
    }
    const header = await engine.call("readHeader", file);
    if (!header) {
      throw new Error("it holds no sound in a format that this page knows, such as WAV, MP3, M4A, FLAC, Ogg or MP4");
    }
    checkLimits(header);
    const buffer = await decode(file, header);
    checkLimits({ ...header, channels: buffer.numberOfChannels, seconds: buffer.duration });
    const warnings = [];
    if (header.soundTracks > 1) {
      warnings.push(`only the first of its ${header.soundTracks} sound tracks was read`);
    }
    if (buffer.duration < header.seconds - MOST_MISSING_SECONDS) {
      warnings.push(`only ${buffer.duration.toFixed(1)} of its ${header.seconds.toFixed(1)} s could be decoded`);
    }
    return survey(engine, file.name, buffer, warnings);
  });
}

/** @param {AbortSignal} signal */
export function openDemo(signal) {
  return withEngine(signal, async (engine) => {
    const { rate, samples } = await engine.call("demo");
    const buffer = new AudioBuffer({ sampleRate: rate, length: samples.length });
    buffer.copyToChannel(samples, 0);
    return survey(engine, "demo.wav", buffer, []);
  });
}

/**
 * @param {Sound} sound
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @param {(share: number) => void} onProgress
 * @returns {Promise<Result>}
 */
export function clean(sound, settings, signal, onProgress) {
  return withEngine(signal, async (engine) => {
    engine.onProgress = onProgress;
    await sound.sendTo(engine);
    const notes = await engine.call("finish", sound.format, settings);
    return { ...notes, ...(await engine.call("overview")), samples: await engine.call("takeSamples") };
  });
}
