//! Cleans raw 48 kHz mono floats from standard input to standard output:
//!
//! ```sh
//! ffmpeg -i talk.mp3 -f f32le -ar 48000 -ac 1 - | cargo run --release --example raw_stream > talk.f32
//! ```

use std::io::{self, Read, Write};

use kalmer::{Config, Controls, OfflineDenoiser};

const BLOCK_BYTES: u64 = 4096;

fn write(samples: &[f32]) -> io::Result<()> {
    let bytes: Vec<u8> = samples.iter().copied().flat_map(f32::to_le_bytes).collect();
    io::stdout().write_all(&bytes)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut denoiser = OfflineDenoiser::new(Config::new(48_000, 1), Controls::default())?;
    loop {
        let mut bytes = Vec::new();
        if io::stdin().take(BLOCK_BYTES).read_to_end(&mut bytes)? == 0 {
            return Ok(write(denoiser.finish())?);
        }
        let samples: Vec<f32> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
        write(denoiser.push(&samples)?)?;
    }
}
