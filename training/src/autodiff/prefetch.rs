//! Fetches the next block of a buffer into the cache while a product runs.
//!
//! A chunk's activations are far larger than the cache, and the memory is otherwise idle during a product.

use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

const LINE_FLOATS: usize = 16;

/// Addresses to fetch. They are never read, so they need not be valid.
#[derive(Clone, Copy)]
pub struct Prefetch {
    next: *const f32,
    end: *const f32,
}

impl Prefetch {
    /// As much again as `block`, right after it.
    pub fn after(block: &[f32]) -> Self {
        let next = block.as_ptr_range().end;
        Self {
            next,
            end: next.wrapping_add(block.len()),
        }
    }

    /// Asks for one more line of the cache, if any is left.
    #[inline(always)]
    pub fn advance(&mut self) {
        if self.next < self.end {
            // SAFETY: every x86-64 processor has the instruction, and it accepts any address.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(self.next.cast()) };
            self.next = self.next.wrapping_add(LINE_FLOATS);
        }
    }
}
