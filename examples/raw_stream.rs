//! Cleans raw 48 kHz mono floats from standard input to standard output:
//!
//! ```sh
//! ffmpeg -i talk.mp3 -f f32le -ar 48000 -ac 1 - | cargo run --release --example raw_stream > talk.f32
//! ```

use std::io::{self, Read, Write};

use kalmer::Denoiser;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut denoiser = Denoiser::new(48_000, 1, 3)?;
    // Silence after the input flushes its end, and as much is dropped from the start of the output.
    let mut lead_in = denoiser.latency();
    let mut input = io::stdin().chain(io::repeat(0).take(4 * lead_in as u64));
    loop {
        let mut bytes = Vec::new();
        if input.by_ref().take(4096).read_to_end(&mut bytes)? == 0 {
            return Ok(());
        }
        let mut samples: Vec<f32> = bytes
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f32::from_le_bytes(*bytes))
            .collect();
        denoiser.process(&mut samples);
        let dropped = lead_in.min(samples.len());
        lead_in -= dropped;
        io::stdout().write_all(
            &samples[dropped..]
                .iter()
                .flat_map(|sample| sample.to_le_bytes())
                .collect::<Vec<u8>>(),
        )?;
    }
}
