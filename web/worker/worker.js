// Runs the engine for the page. The module's bindings, `wasm_bindgen`, are put before this file.

const PICTURE_WIDTH = 1100;
const PICTURE_HEIGHT = 160;
const PROGRESS_STEPS = 500;
/** Frames that leave the module at once. */
const BLOCK_FRAMES = 1 << 18;

/** @type {File} */
let openFile;
/**
 * Calls work on the last, or replace them all.
 * @type {wasm_bindgen.Clip[]}
 */
let clips = [];
/** @type {wasm_bindgen.Preview | undefined} */
let preview;
let sentStep = -1;

/**
 * @param {WorkerMessage} message
 */
function send(message) {
  const result = /** @type {{samples?: Samples, bytes?: Uint8Array}} */ ("result" in message && message.result) || {};
  const large = result.samples ?? result.bytes;
  postMessage(message, large ? [/** @type {ArrayBuffer} */ (large.buffer)] : []);
}

/**
 * @param {number} start
 * @param {number} length
 */
// biome-ignore lint/correctness/noUnusedVariables: the module calls it.
function readOpenFile(start, length) {
  return new Uint8Array(new FileReaderSync().readAsArrayBuffer(openFile.slice(start, start + length)));
}

/** @param {number} share */
// biome-ignore lint/correctness/noUnusedVariables: the module calls it.
function reportProgress(share) {
  const step = Math.floor(PROGRESS_STEPS * share);
  if (step > sentStep) {
    sentStep = step;
    send({ progress: share });
  }
}

/**
 * @template T
 * @param {Settings} settings
 * @param {(settings: wasm_bindgen.Settings) => T} work
 */
function withSettings({ preset, values }, work) {
  const settings = new wasm_bindgen.Settings(preset);
  for (const [id, value] of Object.entries(values)) {
    settings.set(id, value);
  }
  const result = work(settings);
  settings.free();
  return result;
}

const lastClip = () => clips[clips.length - 1];

/** @type {WorkerCalls} */
const calls = {
  async start(module) {
    await wasm_bindgen({ module_or_path: module });
  },
  describe: () => JSON.parse(wasm_bindgen.describe()),
  demo() {
    clips = [wasm_bindgen.demo()];
  },
  read(file) {
    openFile = file;
    const clip = wasm_bindgen.Clip.read_file(file.size);
    clips = clip ? [clip] : [];
    return Boolean(clip);
  },
  readHeader(file) {
    openFile = file;
    return JSON.parse(wasm_bindgen.read_header(file.size));
  },
  checkLimits: (rate, channels, seconds) => wasm_bindgen.check_limits(rate, channels, seconds),
  beginClip({ rate, channels, mask }) {
    clips.push(new wasm_bindgen.Clip(rate, channels, mask));
  },
  append: (samples) => lastClip().append(samples),
  sum() {
    clips = [wasm_bindgen.plain_sum(clips)];
  },
  finish(settings) {
    clips = [withSettings(settings, (settings) => wasm_bindgen.finish(clips, settings))];
  },
  overview() {
    const { peaks, decibels } = lastClip().picture(PICTURE_WIDTH, PICTURE_HEIGHT);
    return { levels: JSON.parse(lastClip().measure()), picture: { peaks, decibels } };
  },
  contents() {
    const clip = lastClip();
    const { rate, channels, mask, warnings } = clip;
    const frames = clip.frames();
    const samples = new Float32Array(frames * channels);
    for (let start = 0; start < frames; start += BLOCK_FRAMES) {
      samples.set(clip.samples(start, Math.min(BLOCK_FRAMES, frames - start)), start * channels);
    }
    return { format: { rate, channels, mask, frames }, samples, warnings };
  },
  save({ ending, bits }) {
    const { bytes, lowered_db } = lastClip().into_file(ending, bits);
    return { bytes: /** @type {Uint8Array<ArrayBuffer>} */ (bytes), loweredDb: lowered_db };
  },
  beginPreview({ rate, channels, frames }, settings, { usualLoudness, rms }) {
    preview?.free();
    preview = withSettings(
      settings,
      (settings) => new wasm_bindgen.Preview(settings, rate, channels, frames / rate, usualLoudness, rms),
    );
  },
  changePreview: (settings) => withSettings(settings, (settings) => Boolean(preview?.change(settings))),
  preview: (samples) => /** @type {Samples} */ (preview?.push(samples)),
};

/** @param {{name: keyof WorkerCalls, inputs: unknown[]}} call */
async function answer({ name, inputs }) {
  try {
    send({ result: await Reflect.apply(calls[name], calls, inputs) });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    send({
      error: error instanceof WebAssembly.RuntimeError ? "it is damaged, or too large for this browser" : message,
    });
  }
}

// A call waits for the one before it, and so all wait for the module to start.
let lastCall = Promise.resolve();
addEventListener("message", ({ data }) => {
  lastCall = lastCall.then(() => answer(data));
});
