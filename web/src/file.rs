//! The file that the worker has open.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;
use wasm_bindgen::prelude::*;

/// Each call to the browser is slow, so it fetches this much.
const BUFFER_BYTES: usize = 1 << 18;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_name = readOpenFile)]
    fn read_open_file(start: f64, length: usize) -> Result<Vec<u8>, JsValue>;
}

pub struct OpenFile {
    length: u64,
    position: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl OpenFile {
    /// `length` is in bytes.
    pub fn new(length: f64) -> Self {
        Self {
            length: length as u64,
            position: 0,
            buffer: Vec::new(),
            buffer_start: 0,
        }
    }
}

impl Read for OpenFile {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if !(self.buffer_start..self.buffer_start + self.buffer.len() as u64).contains(&self.position) {
            self.buffer = read_open_file(self.position as f64, BUFFER_BYTES).map_err(|_| io::ErrorKind::Other)?;
            self.buffer_start = self.position;
        }
        let count = (&self.buffer[(self.position - self.buffer_start) as usize..]).read(output)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for OpenFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl MediaSource for OpenFile {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
