// Opens files or the demo, and finishes all of it.

import { withEngine } from "#engine.js";
import { readFile } from "#reading.js";
import { Sound } from "#sound.js";

/** @import { Engine } from "#engine.js" */

/** @typedef {Overview & {sound: Sound}} Result */
/**
 * Several tracks are mixed, and `sound` is then their plain sum.
 * @typedef {Result & {name: string, tracks: Sound[], warnings: string[], isDemo: boolean}} Recording
 */

/**
 * @param {Sound[]} tracks
 * @param {Engine} engine
 */
async function send(tracks, engine) {
  for (const track of tracks) {
    await track.sendTo(engine);
  }
}

/**
 * @param {Engine} engine
 * @returns {Promise<Result>}
 */
async function collect(engine) {
  return { ...(await engine.call("overview")), sound: new Sound(await engine.call("contents")) };
}

/**
 * @param {File[]} files
 * @param {AbortSignal} signal
 * @returns {Promise<Recording>}
 */
export function openFiles(files, signal) {
  return withEngine(signal, async (engine) => {
    /** @type {(file: File, words: string) => string} */
    const about = (file, words) => (files.length > 1 ? `in ${file.name}, ${words}` : words);
    const tracks = [];
    const warnings = [];
    let seconds = 0;
    for (const file of files) {
      const track = await readFile(file, signal).catch((error) => {
        throw new Error(about(file, error.message));
      });
      tracks.push(track);
      warnings.push(...track.warnings.map((warning) => about(file, warning)));
      const { rate, channels, frames } = track.format;
      seconds += (channels * frames) / rate;
      await engine.call("checkLimits", rate, 1, seconds);
    }
    await send(tracks, engine);
    const recording = { name: files.map(({ name }) => name).join(" + "), tracks, warnings, isDemo: false };
    if (tracks.length === 1) {
      return { ...recording, sound: tracks[0], ...(await engine.call("overview")) };
    }
    await engine.call("sum");
    return { ...recording, ...(await collect(engine)) };
  });
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Recording>}
 */
export function openDemo(signal) {
  return withEngine(signal, async (engine) => {
    await engine.call("demo");
    const demo = await collect(engine);
    return { ...demo, name: "demo.wav", tracks: [demo.sound], warnings: [], isDemo: true };
  });
}

/**
 * @param {Recording} recording
 * @param {Settings} settings
 * @param {AbortSignal} signal
 * @param {(share: number) => void} onProgress
 */
export function finish({ tracks }, settings, signal, onProgress) {
  return withEngine(signal, async (engine) => {
    engine.onProgress = onProgress;
    await send(tracks, engine);
    await engine.call("finish", settings);
    return collect(engine);
  });
}
