import { Engine } from "#engine.js";

/** @import { Recording } from "#recording.js" */

/** The player and the previews count time in blocks. */
export const BLOCKS_PER_SECOND = 8;
/** What the engine hears before the playhead, so that it knows the noise and the speaker. */
const WARM_UP_BLOCKS = BLOCKS_PER_SECOND;

/** @param {Format} format */
export function blockFrames({ rate }) {
  return Math.round(rate / BLOCKS_PER_SECOND);
}

/** Cleans the blocks around the playhead, so that a change is heard before the whole recording is done. */
export class Preview {
  #recording;
  #engine;
  /** @type {Settings | undefined} */
  #settings;
  /**
   * The engine's present run: the first block that it is good for, the next that it takes and gives, and the output that
   * does not yet fill a block.
   * @type {{first: number, nextInput: number, nextOutput: number, rest: Samples} | undefined}
   */
  #run;
  /** @type {Map<number, Samples>} */
  #blocks = new Map();
  #wanted = { start: 0, end: 0 };
  #isWorking = false;

  /**
   * @param {Recording} recording
   * @param {AbortSignal} signal
   */
  constructor(recording, signal) {
    this.#recording = recording;
    this.#engine = new Engine(signal);
  }

  /** @param {Settings} settings */
  use(settings) {
    this.#settings = settings;
    this.#run = undefined;
    this.#blocks.clear();
    this.#wanted = { start: 0, end: 0 };
  }

  /** @param {number} index */
  block(index) {
    return this.#blocks.get(index);
  }

  /**
   * Works until the blocks from `start` to before `end` are ready.
   * @param {number} start
   * @param {number} end
   */
  async prepare(start, end) {
    this.#wanted = { start, end };
    if (this.#isWorking) {
      return;
    }
    this.#isWorking = true;
    try {
      while (await this.#step()) {}
    } finally {
      this.#isWorking = false;
    }
  }

  /** Returns whether there was work to do. */
  async #step() {
    const { start, end } = this.#wanted;
    const { sound, levels } = this.#recording;
    const run = this.#run;
    if (!this.#settings || start >= end) {
      return false;
    }
    if (!run || start < run.first || start > run.nextOutput + 3 * WARM_UP_BLOCKS) {
      const nextInput = Math.max(0, start - WARM_UP_BLOCKS);
      this.#run = { first: start, nextInput, nextOutput: nextInput, rest: new Float32Array() };
      this.#blocks.clear();
      await this.#engine.call("beginPreview", sound.format, this.#settings, levels);
      return true;
    }
    while (run.first < start) {
      this.#blocks.delete(run.first++);
    }
    if (run.nextOutput >= end) {
      return false;
    }
    const frames = blockFrames(sound.format);
    const input = sound.samples(frames * run.nextInput++, frames);
    const output = await this.#engine.call("preview", input);
    const joined = new Float32Array(run.rest.length + output.length);
    joined.set(run.rest);
    joined.set(output, run.rest.length);
    for (run.rest = joined; run.rest.length >= input.length; run.nextOutput++) {
      if (run === this.#run && run.nextOutput >= run.first) {
        this.#blocks.set(run.nextOutput, run.rest.subarray(0, input.length));
      }
      run.rest = run.rest.subarray(input.length);
    }
    return true;
  }
}
