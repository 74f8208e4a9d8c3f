import { blockFrames, Preview } from "#preview.js";

/** @import { Recording, Result } from "#recording.js" */

/** @typedef {"original" | "result" | "removed"} Version */
/** @type {Version[]} */
export const VERSIONS = ["original", "result", "removed"];
/** A result that is quieter than the input by more than this holds no voice to match. */
const MOST_LOWERED_DB = 20;

/** The three versions of a recording that can be heard, block by block. */
export class Versions {
  /**
   * Of the whole recording with the present settings, once that is done.
   * @type {Result | undefined}
   */
  result;
  /**
   * The one before. It is heard until the preview has caught up.
   * @type {Result | undefined}
   */
  #lastResult;
  /** @type {Settings | undefined} */
  #settings;
  #recording;
  #previews;

  /**
   * @param {Recording} recording
   * @param {AbortSignal} signal
   */
  constructor(recording, signal) {
    this.#recording = recording;
    this.format = recording.sound.format;
    this.#previews = { result: new Preview(recording, signal), removed: new Preview(recording, signal) };
  }

  /** @param {Settings} settings */
  use(settings) {
    if (this.result) {
      this.#lastResult = this.result;
      this.#previews.result.forget();
    }
    this.result = undefined;
    this.#settings = settings;
    this.#previews.result.use(settings);
    this.#previews.removed.use({ ...settings, values: { ...settings.values, listen: 1 } });
  }

  /** @param {Result} result */
  complete(result) {
    this.result = result;
    this.#lastResult = undefined;
  }

  /** For a jump of the playhead. */
  forgetPreviews() {
    this.#previews.result.forget();
    this.#previews.removed.forget();
  }

  /**
   * The gain in dB that makes a version as loud as the others. None then passes full scale.
   * @param {Version} version
   */
  listeningGainDb(version) {
    const { usualLoudness, truePeak } = this.#recording.levels;
    const isLevelled = this.#settings?.setsLevel || this.#recording.tracks.length > 1;
    const wanted =
      this.result?.levels.usualLoudness ?? this.#settings?.goalDb ?? this.#lastResult?.levels.usualLoudness;
    const changeDb = isLevelled && wanted && usualLoudness ? wanted - usualLoudness : 0;
    const matchDb = changeDb < -MOST_LOWERED_DB ? 0 : changeDb;
    return (version === "result" ? 0 : matchDb) - Math.max(0, matchDb + (truePeak ?? 0));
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
    /** @param {Result | undefined} whole */
    const from = (whole) => whole?.sound.samples(frames * index, frames);
    if (version === "result") {
      return from(this.result) ?? this.#previews.result.block(index) ?? from(this.#lastResult);
    }
    return version === "original" ? from(this.#recording) : this.#previews.removed.block(index);
  }
}
