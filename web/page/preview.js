import { Engine } from "#engine.js";

/** @import { Recording } from "#recording.js" */

/** The player and the previews count time in blocks. */
export const BLOCKS_PER_SECOND = 16;
/** What the engine hears before the playhead, so that it knows the noise and the speaker. */
const WARM_UP_BLOCKS = BLOCKS_PER_SECOND;
/** What one network makes in advance, to be played while another warms up. */
const BRIDGE_BLOCKS = 2 * BLOCKS_PER_SECOND;

/** @param {Format} format */
export function blockFrames({ rate }) {
  return Math.round(rate / BLOCKS_PER_SECOND);
}

/**
 * The engine's present run: the next block that it takes and gives, the first that is good, and the output that does not
 * yet fill a block. One that `isOutdated` has the wrong network.
 * @typedef {{nextInput: number, nextOutput: number, first: number, rest: Samples, isOutdated: boolean}} Run
 */

/** Cleans the blocks around the playhead, so that a change is heard before the whole recording is done. */
export class Preview {
  #recording;
  #engine;
  /** @type {Settings | undefined} */
  #settings;
  #hasNewSettings = false;
  /** @type {Run | undefined} */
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

  /**
   * Blocks that are made already stay, so that there is no gap.
   * @param {Settings} settings
   */
  use(settings) {
    this.#settings = settings;
    this.#hasNewSettings = true;
  }

  /** Drops what was made, as it may have older settings. */
  forget() {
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
    const [run, settings] = [this.#run, this.#settings];
    if (!settings || start >= end) {
      return false;
    }
    for (const index of [...this.#blocks.keys()].filter((index) => index < start)) {
      this.#blocks.delete(index);
    }
    const hasBridged = run?.isOutdated && run.nextOutput >= start + BRIDGE_BLOCKS;
    if (!run || hasBridged || start > run.nextOutput + 3 * WARM_UP_BLOCKS) {
      const nextInput = Math.max(0, start - WARM_UP_BLOCKS);
      this.#run = { nextInput, nextOutput: nextInput, first: start, rest: new Float32Array(), isOutdated: false };
      this.#hasNewSettings = false;
      await this.#engine.call("beginPreview", this.#recording.sound.format, settings, this.#recording.levels);
    } else if (this.#hasNewSettings || run.isOutdated || run.nextOutput < end) {
      if (this.#hasNewSettings) {
        this.#hasNewSettings = false;
        run.isOutdated = !(await this.#engine.call("changePreview", settings));
      }
      if (run.isOutdated || run.nextOutput < this.#wanted.end) {
        await this.#advance(run);
      }
    } else {
      return false;
    }
    return true;
  }

  /** @param {Run} run */
  async #advance(run) {
    const { sound } = this.#recording;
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
  }
}
