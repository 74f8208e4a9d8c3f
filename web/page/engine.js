import { find } from "#dom.js";

/** @param {string} selector */
function embeddedBytes(selector) {
  const text = atob(find(selector, HTMLScriptElement).text);
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

const workerUrl = URL.createObjectURL(new Blob([embeddedBytes("#worker")], { type: "text/javascript" }));
// Inside a promise, so that a browser without WebAssembly gets as far as a message.
const compiledModule = Promise.resolve().then(() => WebAssembly.compile(embeddedBytes("#module")));

/** The engine in a worker of its own. */
export class Engine {
  /** @type {(share: number) => void} */
  onProgress = () => {};
  #worker = new Worker(workerUrl);
  /** @type {{resolve(result: unknown): void, reject(error: unknown): void}[]} */
  #unanswered = [];
  #signal;
  #started;

  /** @param {AbortSignal} signal Ends the worker at once, and fails every call. */
  constructor(signal) {
    this.#signal = signal;
    this.#started = compiledModule.then((module) => this.#post("start", [module]));
    // Every call reports a failed start, and there may be no call.
    this.#started.catch(() => {});
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = () => this.#fail(new Error("the engine has stopped"));
    signal.addEventListener("abort", () => this.#fail(signal.reason));
  }

  /**
   * @template {keyof WorkerCalls} Name
   * @param {Name} name
   * @param {Parameters<WorkerCalls[Name]>} inputs
   */
  async call(name, ...inputs) {
    await this.#started;
    return /** @type {ReturnType<WorkerCalls[Name]>} */ (await this.#post(name, inputs));
  }

  /**
   * @param {string} name
   * @param {unknown[]} inputs
   */
  #post(name, inputs) {
    this.#signal.throwIfAborted();
    this.#worker.postMessage({ name, inputs });
    return new Promise((resolve, reject) => this.#unanswered.push({ resolve, reject }));
  }

  /** @param {WorkerMessage} message */
  #receive(message) {
    if ("progress" in message) {
      this.onProgress(message.progress);
    } else if ("error" in message) {
      this.#unanswered.shift()?.reject(new Error(message.error));
    } else {
      this.#unanswered.shift()?.resolve(message.result);
    }
  }

  /** @param {unknown} error */
  #fail(error) {
    this.#worker.onmessage = null;
    this.#worker.terminate();
    for (const call of this.#unanswered.splice(0)) {
      call.reject(error);
    }
  }
}

/**
 * Lends an engine, and ends it afterwards. Only that gives its memory back.
 * @template T
 * @param {AbortSignal} signal
 * @param {(engine: Engine) => Promise<T>} work
 */
export async function withEngine(signal, work) {
  const done = new AbortController();
  try {
    return await work(new Engine(AbortSignal.any([signal, done.signal])));
  } finally {
    done.abort();
  }
}
