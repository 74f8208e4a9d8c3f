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
  goalDb: number | null;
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
  /** Whether the result's level is other than the input's, and the one that it aims at. */
  setsLevel: boolean;
  goalDb: number | null;
}

interface Format {
  /** In Hz. */
  rate: number;
  channels: number;
  frames: number;
  /** WAV's, for the loudspeakers. */
  mask?: number;
}

interface Contents {
  format: Format;
  samples: Samples;
  warnings: string[];
}

/** What cannot be made out is zero or null. */
interface Header {
  rate: number | null;
  channels: number;
  lateSeconds: number;
  seconds: number;
  soundTracks: number;
}

interface FileKind {
  ending: string;
  /** None for floats. */
  bits?: number;
}

/** In LUFS, dBTP and dB. A figure is null if the recording is too short or too quiet to have one. */
type Levels = Record<"loudness" | "usualLoudness" | "truePeak" | "noiseFloor" | "rms", number | null>;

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

interface WorkerCalls {
  start(module: WebAssembly.Module): Promise<void>;
  describe(): Description;
  demo(): void;
  /** Returns false if the format is left to the browser. */
  read(file: File): boolean;
  readHeader(file: File): Header;
  checkLimits(rate: number, channels: number, seconds: number): void;
  beginClip(format: Format): void;
  append(samples: Samples): void;
  sum(): void;
  finish(settings: Settings): void;
  overview(): Overview;
  contents(): Contents;
  save(kind: FileKind): { bytes: Uint8Array<ArrayBuffer>; loweredDb: number };
  beginPreview(format: Format, settings: Settings, input: Levels): void;
  /** Returns false if they need another network. */
  changePreview(settings: Settings): boolean;
  preview(samples: Samples): Samples;
}

/** Each call is answered in turn, by a result or an error. */
type WorkerMessage = { progress: number } | { result: unknown } | { error: string };
