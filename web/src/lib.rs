//! The engine as the page's workers call it. Samples are interleaved.

mod clip;
mod file;
mod finishing;
mod header;
mod picture;
mod preview;
mod settings;

use kalmer_engine::synthetic;
use wasm_bindgen::prelude::*;

use self::clip::Clip;

#[wasm_bindgen]
pub fn demo() -> Result<Clip, JsError> {
    let [_, noisy] = synthetic::demo();
    let mut clip = Clip::new(synthetic::DEMO_RATE, 1, None);
    clip.append(&noisy)?;
    Ok(clip)
}
