//! Cleans raw 48 kHz mono floats from standard input to standard output:
//!
//! ```sh
//! ffmpeg -i talk.mp3 -f f32le -ar 48000 -ac 1 - | cargo run --release --example raw_stream > talk.f32
//! ```

use std::io::{self, Read, Write};

use kalmer::{Config, Denoiser};

const SAMPLE_BYTES: u64 = 4;
const BLOCK_SAMPLES: u64 = 1024;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut denoiser = Denoiser::with_config(Config::new(48_000, 1))?;
    // Silence after the input flushes its end, and as much is dropped from the start of the output.
    let mut lead_in = denoiser.latency();
    let mut input = io::stdin().chain(io::repeat(0).take(SAMPLE_BYTES * lead_in as u64));
    loop {
        let mut bytes = Vec::new();
        if input
            .by_ref()
            .take(SAMPLE_BYTES * BLOCK_SAMPLES)
            .read_to_end(&mut bytes)?
            == 0
        {
            return Ok(());
        }
        let (words, _) = bytes.as_chunks();
        let mut samples: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
        denoiser.process(&mut samples);
        let dropped = lead_in.min(samples.len());
        lead_in -= dropped;
        let output: Vec<u8> = samples[dropped..].iter().copied().flat_map(f32::to_le_bytes).collect();
        io::stdout().write_all(&output)?;
    }
}
