//! The eight samples that the smoother observes together.

pub const BLOCK: usize = 8;
/// Times are counted from the oldest sample that is kept, so this is always the block's first.
pub const NOW: usize = 184;
pub const KEPT: usize = NOW + BLOCK;

/// One value for each step of a block.
pub type Block = [f32; BLOCK];
/// One value for each pair of steps.
pub type Tile = [Block; BLOCK];

/// The start of the block that holds `time`.
pub const fn block_of(time: usize) -> usize {
    time / BLOCK * BLOCK
}

#[inline(always)]
pub fn transposed(tile: &Tile) -> Tile {
    let mut result = Tile::default();
    for (column, target) in result.iter_mut().enumerate() {
        for (target, row) in target.iter_mut().zip(tile) {
            *target = row[column];
        }
    }
    result
}
