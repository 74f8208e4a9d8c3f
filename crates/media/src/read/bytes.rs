//! Reading from a stream that may end at any point.

use std::io::{self, Read};

/// The next `length` bytes, or as many as there are.
pub fn read_up_to(stream: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Whether all that is left is zeros.
pub fn is_all_zero(stream: &mut impl Read) -> bool {
    loop {
        match read_up_to(stream, 1 << 16) {
            Ok(bytes) if bytes.is_empty() => return true,
            Ok(bytes) if bytes.iter().all(|&byte| byte == 0) => {}
            _ => return false,
        }
    }
}
