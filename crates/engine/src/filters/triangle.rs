//! The smoother's strictly lower triangle `C`, and the matrix products on it.
//!
//! It is kept in panels of eight columns, so that a product reads memory in order, and time moves on by reusing the
//! oldest panel. A panel is named by the time of its first column.

use std::ops::Range;

use super::block::{BLOCK, Block, KEPT, NOW, Tile, block_of};
use super::predictor::Taps;
use crate::dsp::simd::{AlignedBuffer, Simd, add_scaled, zeros};

pub const PANELS: usize = KEPT / BLOCK;
/// Rows of zeros above a panel's diagonal. One block of them lets it share a product with the panel before it, and the
/// second keeps the panels' new rows out of each other's cache sets.
const PADDING_ROWS: usize = 2 * BLOCK;
/// New rows that are summed together. With two panels, their sums just keep the multipliers busy.
const STEPS: usize = 4;

/// A ring of panels.
pub struct Triangle {
    entries: AlignedBuffer,
    oldest_slot: usize,
}

impl Default for Triangle {
    fn default() -> Self {
        Self {
            entries: zeros(PANELS * (PADDING_ROWS + KEPT) * BLOCK),
            oldest_slot: 0,
        }
    }
}

impl Triangle {
    pub fn reset(&mut self) {
        self.entries.fill(0.0);
    }

    /// Moves time on by one block.
    pub fn advance(&mut self) {
        self.oldest_slot = self.slot(BLOCK);
    }

    /// The place in the ring of the panel that holds the column `time`.
    #[inline(always)]
    pub fn slot(&self, time: usize) -> usize {
        let slot = self.oldest_slot + time / BLOCK;
        if slot < PANELS { slot } else { slot - PANELS }
    }

    #[inline(always)]
    fn place(&self, row: usize, panel: usize) -> usize {
        self.slot(panel) * (PADDING_ROWS + KEPT) + PADDING_ROWS + row - panel
    }

    #[inline(always)]
    fn rows(&self, rows: Range<usize>, panel: usize) -> &[Block] {
        &self.entries.as_chunks().0[self.place(rows.start, panel)..][..rows.len()]
    }

    /// A panel's part of the eight rows of the block that is being observed.
    #[inline(always)]
    pub fn new_rows(&mut self, panel: usize) -> &mut Tile {
        let place = self.place(NOW, panel);
        &mut self.entries.as_chunks_mut().0[place..][..BLOCK].as_chunks_mut().0[0]
    }

    /// `u`: the eight rows from `row` on, times the part of the eight `h` that lies before the block.
    #[inline(always)]
    pub fn overlaps<S: Simd>(&self, simd: S, row: usize, taps: &Taps) -> Tile {
        let mut sums = Tile::default();
        for run in taps.runs() {
            let mut column = run.start;
            let end = run.end.min(row + BLOCK);
            while column < end {
                let panel = block_of(column);
                let stop = end.min(block_of(column) + BLOCK);
                let tile: &Tile = &self.rows(row..row + BLOCK, panel).as_chunks().0[0];
                for (column, weights) in (column..).zip(&taps.weights()[column..stop]) {
                    for index in 0..BLOCK {
                        add_scaled(simd, &mut sums[index], tile[index][column % BLOCK], weights);
                    }
                }
                column = stop;
            }
        }
        sums
    }

    /// Adds the earlier rows from `oldest_row` on to the new ones, each with its eight `weights`: the bulk of the work.
    #[inline(always)]
    pub fn add_earlier_rows<S: Simd>(&mut self, simd: S, first_panel: usize, oldest_row: usize, weights: &[Block]) {
        for panel in (first_panel..NOW).step_by(2 * BLOCK) {
            let rows = oldest_row.max(panel)..NOW;
            for half in 0..BLOCK / STEPS {
                let mut left_sums: [Block; STEPS] = self.new_rows(panel).as_chunks().0[half];
                let mut right_sums: [Block; STEPS] = self.new_rows(panel + BLOCK).as_chunks().0[half];
                let left = self.rows(rows.clone(), panel);
                let right = self.rows(rows.clone(), panel + BLOCK);
                for ((left, right), weights) in left.iter().zip(right).zip(&weights[rows.clone()]) {
                    for step in 0..STEPS {
                        add_scaled(simd, &mut left_sums[step], weights[half * STEPS + step], left);
                        add_scaled(simd, &mut right_sums[step], weights[half * STEPS + step], right);
                    }
                }
                self.new_rows(panel).as_chunks_mut().0[half] = left_sums;
                self.new_rows(panel + BLOCK).as_chunks_mut().0[half] = right_sums;
            }
        }
    }
}
