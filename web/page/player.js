import { BLOCKS_PER_SECOND, blockFrames } from "#preview.js";
import { VERSIONS } from "#versions.js";

/** @import { Version, Versions } from "#versions.js" */

/** Blocks are kept ready this far ahead. After a change, those with the old settings play until new ones replace them. */
const READY_BLOCKS = 1.5 * BLOCKS_PER_SECOND;
/** They are handed to the browser this far ahead, and can then no longer be replaced. */
const SCHEDULED_BLOCKS = 3;
const TICK_MILLISECONDS = 30;
/** The time from a press of Play to the sound, and the time constant of a switch. */
const LEAD_SECONDS = 0.05;
const FADE_SECONDS = 0.005;

/** One version's way to the loudspeakers. */
class Lane {
  /** @type {Map<number, Samples>} */
  ready = new Map();
  /** @type {Map<number, AudioBufferSourceNode>} */
  scheduled = new Map();

  /** @param {AudioContext} context */
  constructor(context) {
    this.output = new GainNode(context, { gain: 0 });
    this.output.connect(context.destination);
  }

  /** @param {number} index */
  forgetBefore(index) {
    for (const blocks of [this.ready, this.scheduled]) {
      for (const old of [...blocks.keys()].filter((other) => other < index)) {
        blocks.delete(old);
      }
    }
  }

  stop() {
    for (const source of this.scheduled.values()) {
      source.stop();
    }
    this.forgetBefore(Infinity);
  }
}

/** Plays all versions in step and lets one be heard, so that a switch never jumps in time. */
export class Player {
  #versions;
  #context;
  #lanes;
  /** @type {Version} */
  #heard = "result";
  /**
   * While it plays: the context's time at the start of the recording, in whole samples so that blocks join exactly.
   * @type {number | undefined}
   */
  #origin;
  /** Where it stands, or last started. */
  #startSeconds = 0;

  /**
   * @param {Versions} versions
   * @param {AbortSignal} signal
   * @param {(error: unknown) => void} onError
   */
  constructor(versions, signal, onError) {
    this.#versions = versions;
    this.duration = versions.format.frames / versions.format.rate;
    this.#context = new AudioContext({ sampleRate: versions.format.rate });
    this.#lanes = new Map(VERSIONS.map((version) => [version, new Lane(this.#context)]));
    const timer = setInterval(() => this.#tick().catch(onError), TICK_MILLISECONDS);
    signal.addEventListener("abort", () => {
      clearInterval(timer);
      void this.#context.close();
    });
  }

  get isPlaying() {
    return this.#origin !== undefined;
  }

  get seconds() {
    const played = this.#context.currentTime - (this.#origin ?? Infinity);
    return Math.min(Math.max(played, this.#startSeconds), this.duration);
  }

  /** @param {Version} heard */
  hear(heard) {
    this.#heard = heard;
    for (const [version, lane] of this.#lanes) {
      lane.output.gain.setTargetAtTime(Number(version === heard), this.#context.currentTime, FADE_SECONDS);
    }
  }

  toggle() {
    this.#moveTo(this.seconds < this.duration ? this.seconds : 0, !this.isPlaying);
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#moveTo(seconds, this.isPlaying);
  }

  /**
   * @param {number} seconds
   * @param {boolean} plays
   */
  #moveTo(seconds, plays) {
    for (const lane of this.#lanes.values()) {
      lane.stop();
    }
    const { currentTime, sampleRate } = this.#context;
    this.#startSeconds = Math.min(Math.max(seconds, 0), this.duration);
    const origin = Math.round((currentTime + LEAD_SECONDS - this.#startSeconds) * sampleRate) / sampleRate;
    this.#origin = plays ? origin : undefined;
    if (plays) {
      void this.#context.resume();
    }
  }

  async #tick() {
    if (this.#origin === undefined) {
      return;
    }
    if (this.seconds >= this.duration) {
      return this.#moveTo(0, false);
    }
    const { format } = this.#versions;
    const first = Math.floor((this.seconds * format.rate) / blockFrames(format));
    const end = Math.min(first + READY_BLOCKS, Math.ceil(format.frames / blockFrames(format)));
    for (const [version, lane] of this.#lanes) {
      lane.forgetBefore(first);
      for (let index = first; index < end; index++) {
        if (lane.scheduled.has(index)) {
          continue;
        }
        const block = this.#versions.block(version, index) ?? lane.ready.get(index);
        if (block && index < first + SCHEDULED_BLOCKS) {
          lane.scheduled.set(
            index,
            this.#schedule(block, this.#origin + (index * blockFrames(format)) / format.rate, lane),
          );
        } else if (block) {
          lane.ready.set(index, block);
        }
      }
    }
    await this.#versions.prepare(first, end, this.#heard);
  }

  /**
   * @param {Samples} block
   * @param {number} time The context's, at which it starts. The part that is already past is left out.
   * @param {Lane} lane
   */
  #schedule(block, time, lane) {
    const { rate, channels } = this.#versions.format;
    const buffer = new AudioBuffer({ sampleRate: rate, numberOfChannels: channels, length: block.length / channels });
    for (let channel = 0; channel < channels; channel++) {
      buffer.copyToChannel(
        block.filter((_, index) => index % channels === channel),
        channel,
      );
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(lane.output);
    const lateSeconds = Math.max(0, Math.ceil((this.#context.currentTime - time) * rate) / rate);
    source.start(time + lateSeconds, lateSeconds);
    return source;
  }
}
