// Runs the engine for the page. The module's bindings, `wasm_bindgen`, are put before this file.

const PICTURE_WIDTH = 1100;
const PICTURE_HEIGHT = 160;
const PROGRESS_STEPS = 500;

/** @type {File} */
let openFile;
/** @type {wasm_bindgen.Clip} */
let clip;
/** @type {wasm_bindgen.Preview | undefined} */
let preview;

/** @param {WorkerMessage} message */
function send(message) {
  const isSamples = "result" in message && message.result instanceof Float32Array;
  postMessage(message, isSamples ? [/** @type {Samples} */ (message.result).buffer] : []);
}

/**
 * @param {number} start
 * @param {number} length
 */
// biome-ignore lint/correctness/noUnusedVariables: the module calls it.
function readOpenFile(start, length) {
  return new Uint8Array(new FileReaderSync().readAsArrayBuffer(openFile.slice(start, start + length)));
}

/**
 * @param {Format} format
 * @param {Settings} settings
 */
function engineSettings({ rate, channels }, { preset, values }) {
  const settings = new wasm_bindgen.Settings(rate, channels, preset);
  for (const [id, value] of Object.entries(values)) {
    settings.set(id, value);
  }
  return settings;
}

/** @type {WorkerCalls} */
const calls = {
  async start(module) {
    await wasm_bindgen({ module_or_path: module });
  },
  describe: () => JSON.parse(wasm_bindgen.describe()),
  demo: () => ({ rate: wasm_bindgen.demo_rate(), samples: /** @type {Samples} */ (wasm_bindgen.demo()) }),
  readHeader(file) {
    openFile = file;
    const header = wasm_bindgen.read_header(file.size);
    return (
      header && {
        rate: header.rate,
        channels: header.channels,
        seconds: header.seconds,
        soundTracks: header.sound_tracks,
      }
    );
  },
  beginClip({ rate, channels, frames }) {
    clip = new wasm_bindgen.Clip(rate, channels, frames);
  },
  append: (samples) => clip.append(samples),
  overview() {
    const { peaks, decibels } = clip.picture(PICTURE_WIDTH, PICTURE_HEIGHT);
    return { levels: JSON.parse(clip.measure()), picture: { peaks, decibels } };
  },
  finish(format, settings) {
    let sentStep = -1;
    /** @param {number} share */
    const report = (share) => {
      const step = Math.floor(PROGRESS_STEPS * share);
      if (step > sentStep) {
        sentStep = step;
        send({ progress: share });
      }
    };
    return JSON.parse(clip.finish(engineSettings(format, settings), report));
  },
  takeSamples: () => /** @type {Samples} */ (clip.into_samples()),
  beginPreview(format, settings, { loudness, rms }) {
    preview?.free();
    preview = new wasm_bindgen.Preview(engineSettings(format, settings), format.frames / format.rate, loudness, rms);
  },
  preview: (samples) => /** @type {Samples} */ (preview?.push(samples)),
};

/** @param {{name: keyof WorkerCalls, inputs: unknown[]}} call */
async function answer({ name, inputs }) {
  try {
    send({ result: await Reflect.apply(calls[name], calls, inputs) });
  } catch (error) {
    send({ error: error instanceof Error ? error.message : String(error) });
  }
}

// A call waits for the one before it, and so all wait for the module to start.
let lastCall = Promise.resolve();
addEventListener("message", ({ data }) => {
  lastCall = lastCall.then(() => answer(data));
});
