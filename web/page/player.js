import { blockFrames } from "#preview.js";
import { VERSIONS } from "#versions.js";

/** @import { Version, Versions } from "#versions.js" */

/** Blocks are kept ready this far ahead, so a change is heard no later. */
const READY_BLOCKS = 8;
/** They are handed to the browser this far ahead. */
const SCHEDULED_BLOCKS = 5;
const TICK_MILLISECONDS = 30;
/** The time from a press of Play to the sound, and the time constant of a switch. */
const LEAD_SECONDS = 0.05;
const FADE_SECONDS = 0.005;

/** One version's way to the loudspeakers. */
class Lane {
  /** @type {Map<number, AudioBufferSourceNode>} */
  scheduled = new Map();

  /** @param {AudioContext} context */
  constructor(context) {
    this.output = new GainNode(context, { gain: 0 });
    this.output.connect(context.destination);
  }

  /** @param {number} index */
  forgetBefore(index) {
    for (const old of [...this.scheduled.keys()].filter((other) => other < index)) {
      this.scheduled.delete(old);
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
      const gain = version === heard ? 10 ** (this.#versions.listeningGainDb(version) / 20) : 0;
      lane.output.gain.setTargetAtTime(gain, this.#context.currentTime, FADE_SECONDS);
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
    this.#versions.forgetPreviews();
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
    this.hear(this.#heard);
    const { format } = this.#versions;
    const first = Math.floor((this.seconds * format.rate) / blockFrames(format));
    const end = Math.min(first + READY_BLOCKS, Math.ceil(format.frames / blockFrames(format)));
    for (const [version, lane] of this.#lanes) {
      lane.forgetBefore(first);
      for (let index = first; index < Math.min(end, first + SCHEDULED_BLOCKS); index++) {
        const block = !lane.scheduled.has(index) && this.#versions.block(version, index);
        if (block) {
          const time = this.#origin + (index * blockFrames(format)) / format.rate;
          lane.scheduled.set(index, this.#schedule(block, time, lane));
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
    // A browser drops the channels of a layout that it does not know, so more than two are heard as one.
    const numberOfChannels = channels > 2 ? 1 : channels;
    const buffer = new AudioBuffer({ sampleRate: rate, numberOfChannels, length: block.length / channels });
    const gain = Math.sqrt(numberOfChannels / channels);
    for (let channel = 0; channel < channels; channel++) {
      const sums = buffer.getChannelData(channel % numberOfChannels);
      for (let frame = 0; frame < sums.length; frame++) {
        sums[frame] += gain * block[frame * channels + channel];
      }
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(lane.output);
    const lateSeconds = Math.max(0, Math.ceil((this.#context.currentTime - time) * rate) / rate);
    source.start(time + lateSeconds, lateSeconds);
    return source;
  }
}
