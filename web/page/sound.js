/** @import { Engine } from "#engine.js" */

/** Frames that go to a worker at once. */
const BLOCK_FRAMES = 1 << 18;

/** Decoded sound, with what is worth saying of it. */
export class Sound {
  #samples;

  /** @param {Contents} contents */
  constructor({ format, samples, warnings }) {
    this.format = format;
    this.warnings = warnings;
    this.#samples = samples;
  }

  /**
   * A copy, with silence past the end.
   * @param {number} start
   * @param {number} frames
   */
  samples(start, frames) {
    const { channels } = this.format;
    const samples = new Float32Array(frames * channels);
    samples.set(this.#samples.subarray(start * channels, (start + frames) * channels));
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
