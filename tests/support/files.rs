//! Runs the command in a folder of its own.

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with a sweep as `take.wav`, and that sweep.
    pub fn with_take(rate: u32, length: usize) -> (Self, Vec<f32>) {
        let folder = Self::new();
        let take = super::signals::sweep(rate, length, 600.0);
        folder.write_mono("take.wav", rate, &take);
        (folder, take)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The names in the folder, hidden ones too.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn put(&self, name: &str, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, rate: u32, channels: u16, samples: &[f32]) {
        self.put(name, &[]);
        let format = hound::WavSpec {
            channels,
            sample_rate: rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(self.path(name), format).unwrap();
        for &sample in samples {
            writer.write_sample(sample).unwrap();
        }
        writer.finalize().unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<f32> {
        hound::WavReader::open(self.path(name))
            .unwrap()
            .samples()
            .map(Result::unwrap)
            .collect()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kalmer"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    /// Runs `kalmer denoise` on one file, and returns its JSON report.
    #[track_caller]
    pub fn report(&self, arguments: &str) -> Value {
        let output = self.succeed(&format!("denoise {arguments} --force --json"));
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["files"][0].take()
    }

    /// Runs a script of `sh` in which `$KALMER` is the command.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.current_dir(self.0.path()).args(["-c", script]);
        command.env("KALMER", env!("CARGO_BIN_EXE_kalmer"));
        command
    }

    /// Checks that the command fails with one line that holds `cause`, and leaves the folder as it was.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, cause: &str) {
        self.expect_refusal(self.command(arguments), cause);
    }

    #[track_caller]
    pub fn expect_refusal(&self, mut command: Command, cause: &str) {
        let names_before = self.names();
        let output = command.output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{command:?}: {message}");
        assert_eq!(message.lines().count(), 1, "{command:?}: {message}");
        assert!(message.contains(cause), "{command:?}: {message}");
        assert_eq!(self.names(), names_before);
    }

    /// The command, on a machine that has no other program.
    pub fn command_without_ffmpeg(&self, arguments: &str) -> Command {
        let mut command = self.command(arguments);
        command.env("PATH", self.path("no programs"));
        command
    }

    /// Writes a mono file as recorders do. `write` marks it as a left channel, which ffmpeg would turn into stereo.
    pub fn write_mono(&self, name: &str, rate: u32, samples: &[f32]) {
        self.put(
            "raw",
            &samples
                .iter()
                .flat_map(|sample| sample.to_le_bytes())
                .collect::<Vec<u8>>(),
        );
        self.ffmpeg(&format!("-f f32le -ar {rate} -i raw -c:a pcm_f32le {name}"));
    }

    /// Runs ffmpeg, and returns its standard output.
    #[track_caller]
    pub fn ffmpeg(&self, arguments: &str) -> Vec<u8> {
        let mut command = Command::new("ffmpeg");
        command
            .current_dir(self.0.path())
            .args(["-nostdin", "-y", "-v", "error"]);
        let output = command
            .args(arguments.split_whitespace())
            .output()
            .expect("the tests need ffmpeg");
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    /// A file's samples as ffmpeg decodes them, placed by their time stamps.
    pub fn decode_with_ffmpeg(&self, name: &str) -> Vec<f32> {
        self.decode_track(name, 0)
    }

    /// The same for one of its sound tracks, counted from zero.
    pub fn decode_track(&self, name: &str, track: usize) -> Vec<f32> {
        let placing = "aresample=first_pts=0:min_comp=0.002:min_hard_comp=0.002";
        let bytes = self.ffmpeg(&format!("-i {name} -map 0:a:{track} -af {placing} -f f32le -"));
        bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
    }

    /// A file's loudness and true peak, by ffmpeg's meter.
    pub fn measure(&self, name: &str) -> [f64; 2] {
        let script = format!("ffmpeg -nostdin -nostats -i {name} -af ebur128=peak=true:framelog=verbose -f null -");
        let log = String::from_utf8(self.shell(&script).output().unwrap().stderr).unwrap();
        ["I:", "Peak:"].map(|label| {
            let after_label = log.rsplit(label).next().unwrap();
            after_label.split_whitespace().next().unwrap().parse().unwrap()
        })
    }

    /// What ffprobe says of a file, its streams and its chapters.
    pub fn probe(&self, name: &str) -> Value {
        let script = format!("ffprobe -v quiet -of json -show_format -show_streams -show_chapters {name}");
        serde_json::from_slice(&self.shell(&script).output().unwrap().stdout).unwrap()
    }

    /// Its streams of one kind, such as "audio".
    pub fn streams(&self, name: &str, kind: &str) -> Vec<Value> {
        let mut streams = self.probe(name)["streams"].as_array().unwrap().clone();
        streams.retain(|stream| stream["codec_type"] == kind);
        streams
    }
}

/// The warnings in a file's report, as one text.
pub fn warnings(report: &Value) -> String {
    report["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(Value::to_string)
        .collect()
}
