import { blockFrames, Preview } from "#preview.js";

/** @import { Recording, Result } from "#recording.js" */

/** @typedef {"original" | "result" | "removed"} Version */
/** @type {Version[]} */
export const VERSIONS = ["original", "result", "removed"];

/** The three versions of a recording that can be heard, block by block. */
export class Versions {
  /**
   * Of the whole recording with the present settings, once that is done.
   * @type {Result | undefined}
   */
  result;
  #sound;
  #previews;

  /**
   * @param {Recording} recording
   * @param {AbortSignal} signal
   */
  constructor(recording, signal) {
    this.#sound = recording.sound;
    this.format = recording.sound.format;
    this.#previews = { result: new Preview(recording, signal), removed: new Preview(recording, signal) };
  }

  /** @param {Settings} settings */
  use(settings) {
    this.result = undefined;
    this.#previews.result.use(settings);
    this.#previews.removed.use({ ...settings, values: { ...settings.values, listen: 1 } });
  }

  /**
   * Has the blocks from `start` to before `end` made: first those of the version that is `heard`.
   * @param {number} start
   * @param {number} end
   * @param {Version} heard
   */
  async prepare(start, end, heard) {
    const { result, removed } = this.#previews;
    const previews = this.result ? [removed] : heard === "removed" ? [removed, result] : [result, removed];
    const isFirstReady = previews[0].block(start) !== undefined;
    await Promise.all(previews.slice(0, isFirstReady ? 2 : 1).map((preview) => preview.prepare(start, end)));
  }

  /**
   * Undefined while it is not ready.
   * @param {Version} version
   * @param {number} index
   */
  block(version, index) {
    const frames = blockFrames(this.format);
    if (version === "original") {
      return this.#sound.samples(frames * index, frames);
    }
    if (version === "result" && this.result) {
      const length = frames * this.format.channels;
      return this.result.samples.subarray(length * index, length * (index + 1));
    }
    return this.#previews[version].block(index);
  }
}
