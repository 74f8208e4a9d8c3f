//! Broad bands: all below 250 Hz, and the six octaves from there to 16 kHz.

use std::array::from_fn;

use super::bands::{BANDS, Bands, EDGES, power_in};

pub const OCTAVES: usize = 7;
const LOWEST_CENTRE_BIN: f32 = 5.66;
/// The first of the network's bands in each, and the end of the last.
const FIRST_BANDS: [usize; OCTAVES + 1] = [0, 8, 16, 32, 64, 96, 116, BANDS];

/// One value for each octave.
pub type Octaves = [f32; OCTAVES];

/// For each of the network's bands: the octave whose centre lies below it, and its share of the way to the next.
const PLACES: [(usize, f32); BANDS] = {
    let mut places = [(0, 0.0); BANDS];
    let (mut band, mut octave, mut centre) = (0, 0, LOWEST_CENTRE_BIN);
    while band < BANDS {
        let bin = (EDGES[band] + EDGES[band + 1] - 1) as f32 / 2.0;
        if bin >= 2.0 * centre && octave + 2 < OCTAVES {
            (octave, centre) = (octave + 1, 2.0 * centre);
        }
        // Within 0.01 of the binary logarithm, which a constant cannot call.
        let ratio = (bin / centre).clamp(1.0, 2.0);
        places[band] = (octave, 3.0 * (ratio - 1.0) / (ratio + 1.0));
        band += 1;
    }
    places
};

/// The power in each octave, from the mean in each band.
#[inline(always)]
pub fn sums(means: &Bands) -> Octaves {
    from_fn(|octave| power_in(means, FIRST_BANDS[octave]..FIRST_BANDS[octave + 1]))
}

#[inline(always)]
pub fn interpolate(values: &Octaves) -> Bands {
    from_fn(|band| {
        let (octave, share) = PLACES[band];
        values[octave] + share * (values[octave + 1] - values[octave])
    })
}
