// What the page and its workers say to each other. Samples are interleaved.

type Samples = Float32Array<ArrayBuffer>;

type Control = { id: string; name: string; help: string } & (
  | { kind: "switch" }
  | { kind: "menu"; choices: string[] }
  | { kind: "amount"; least: number; most: number; unit: string }
);

interface Preset {
  /** Empty for the defaults. */
  name: string;
  goal: string | null;
  values: Record<string, number>;
}

interface Description {
  controls: Control[];
  presets: Preset[];
}

interface Settings {
  preset: string;
  /** By the controls' IDs. They win over the preset's. */
  values: Record<string, number>;
}

interface Format {
  /** In Hz. */
  rate: number;
  channels: number;
  frames: number;
}

interface Header {
  rate: number;
  channels: number;
  seconds: number;
  soundTracks: number;
}

/** In LUFS, dBTP and dB. A figure is null if the recording is too short or too quiet to have one. */
type Levels = Record<"loudness" | "truePeak" | "noiseFloor" | "rms", number | null>;

interface Picture {
  /** The largest sample in each column. */
  peaks: Float32Array;
  /** Row after row, from the top. */
  decibels: Float32Array;
}

interface Overview {
  levels: Levels;
  picture: Picture;
}

interface Notes {
  music: string[];
  warnings: string[];
}

interface WorkerCalls {
  start(module: WebAssembly.Module): Promise<void>;
  describe(): Description;
  demo(): { rate: number; samples: Samples };
  readHeader(file: File): Header | undefined;
  beginClip(format: Format): void;
  append(samples: Samples): void;
  overview(): Overview;
  finish(format: Format, settings: Settings): Notes;
  takeSamples(): Samples;
  beginPreview(format: Format, settings: Settings, input: Levels): void;
  preview(samples: Samples): Samples;
}

/** Each call is answered in turn, by a result or an error. */
type WorkerMessage = { progress: number } | { result: unknown } | { error: string };
