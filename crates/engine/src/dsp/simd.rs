//! Vector helpers, written once for AVX2+FMA, NEON, WebAssembly and plain arithmetic.
//!
//! A function that takes `simd` must be inlined into [`vectorized!`], or it loses the instruction set.

pub use pulp::{Arch, Scalar, Simd};

/// Floats in the widest vector that the filters use. Buffers are padded to a multiple of it.
pub const WIDEST: usize = 8;

/// Floats that start on a cache line, so that no vector load straddles two.
pub type AlignedBuffer = aligned_vec::ABox<[f32], aligned_vec::ConstAlign<64>>;

/// An aligned buffer of zeros.
pub fn zeros(length: usize) -> AlignedBuffer {
    aligned_vec::AVec::from_iter(64, std::iter::repeat_n(0.0, length)).into_boxed_slice()
}

/// Runs `work` with subnormal numbers counting as zero. Otherwise decaying covariances would slow some processors many
/// times over, and the result would depend on the calling thread.
#[cfg(not(target_family = "wasm"))]
pub fn without_subnormals<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: nothing in this crate relies on subnormal numbers, and the mode is restored on return.
    unsafe { no_denormals::no_denormals(work) }
}

/// WebAssembly has no such mode.
#[cfg(target_family = "wasm")]
pub fn without_subnormals<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Makes a closure `FnOnce` alone. Any other is called through a shim that is not inlined.
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(closure: F) -> F {
    closure
}

/// Evaluates an expression with `simd` bound to the instruction set of an [`Arch`]. Vectors hold at most [`WIDEST`]
/// floats, unless the expression is marked `wide`, which lets it use the sixteen of AVX-512.
#[macro_export]
macro_rules! vectorized {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4(wide) => pulp::Arch::V3(*wide),
            arch => arch,
        } {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $simd.vectorize($crate::dsp::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $simd.vectorize($crate::dsp::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "wasm32")]
            pulp::Arch::Simd128($simd) => $body,
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
    ($arch:expr, wide |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4($simd) => $simd.vectorize($crate::dsp::simd::once(
                #[inline(always)]
                || $body,
            )),
            arch => vectorized!(arch, |$simd| $body),
        }
    };
}
pub use vectorized;

/// The vector that starts at `values[start]`.
#[inline(always)]
pub fn load<S: Simd>(values: &[f32], start: usize) -> S::f32s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[start..start + S::F32_LANES]))
}

/// Writes a vector from `values[start]` on.
#[inline(always)]
pub fn store<S: Simd>(values: &mut [f32], start: usize, vector: S::f32s) {
    values[start..start + S::F32_LANES].copy_from_slice(bytemuck::cast_slice(&[vector]));
}

/// Adds `factor` times `values` to `sum`. Their length is a whole number of vectors.
#[inline(always)]
pub fn add_scaled<S: Simd, const LENGTH: usize>(simd: S, sum: &mut [f32; LENGTH], factor: f32, values: &[f32; LENGTH]) {
    for vector in 0..LENGTH / S::F32_LANES {
        let lane = vector * S::F32_LANES;
        let result = simd.mul_add_e_f32s(simd.splat_f32s(factor), load::<S>(values, lane), load::<S>(sum, lane));
        store::<S>(sum, lane, result);
    }
}

/// The inner product of two slices of one length, a multiple of twice [`WIDEST`].
#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[f32], right: &[f32]) -> f32 {
    let lanes = S::F32_LANES;
    let [mut even, mut odd] = [simd.splat_f32s(0.0); 2];
    for (left, right) in left.chunks_exact(2 * lanes).zip(right.chunks_exact(2 * lanes)) {
        even = simd.mul_add_e_f32s(load::<S>(left, 0), load::<S>(right, 0), even);
        odd = simd.mul_add_e_f32s(load::<S>(left, lanes), load::<S>(right, lanes), odd);
    }
    simd.reduce_sum_f32s(simd.add_f32s(even, odd))
}

/// [`correlate`] gives a multiple of this many sums.
pub const CORRELATED: usize = 6 * WIDEST;

/// Slides `template` along `signal`: `sums[shift] = Σ template[i] · signal[i + shift]`.
#[inline(always)]
pub fn correlate<S: Simd>(simd: S, template: &[f32], signal: &[f32], sums: &mut [f32]) {
    const VECTORS: usize = CORRELATED / WIDEST;
    let width = VECTORS * S::F32_LANES;
    for (start, sums) in (0..).step_by(width).zip(sums.chunks_exact_mut(width)) {
        let mut vectors = [simd.splat_f32s(0.0); VECTORS];
        for (&weight, window) in template
            .iter()
            .zip(signal[start..][..template.len() + width - 1].windows(width))
        {
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = simd.mul_add_e_f32s(
                    simd.splat_f32s(weight),
                    load::<S>(window, index * S::F32_LANES),
                    *vector,
                );
            }
        }
        sums.copy_from_slice(bytemuck::cast_slice(&vectors));
    }
}

/// Unlike `Iterator::all` it does not stop early, and so runs in vectors.
#[inline(always)]
pub fn are_finite(values: impl Iterator<Item = f32>) -> bool {
    values.fold(true, |all, value| all & value.is_finite())
}

/// The sum of a term for each pair of values, in an order that the compiler can vectorise.
#[inline(always)]
pub fn sum_of(left: &[f32], right: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let [(left, left_rest), (right, right_rest)] = [left, right].map(<[f32]>::as_chunks::<WIDEST>);
    let mut sums = [0.0; WIDEST];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..WIDEST {
            sums[lane] += term(left[lane], right[lane]);
        }
    }
    let rest = left_rest
        .iter()
        .zip(right_rest)
        .map(|(&left, &right)| term(left, right));
    sums.into_iter().chain(rest).sum()
}

/// `scale × tanh(slope × value) + offset` in each lane, by a Padé approximant that is right to within 1e-4.
#[inline(always)]
fn squashed<S: Simd>(simd: S, values: S::f32s, [scale, slope, offset]: [f32; 3]) -> S::f32s {
    let limit = 4.97 / slope;
    let values = simd.min_f32s(simd.splat_f32s(limit), simd.max_f32s(simd.splat_f32s(-limit), values));
    let squares = simd.mul_f32s(values, values);
    let mut polynomials = [simd.splat_f32s(0.0); 2];
    let coefficients = [
        ([135_135.0, 17_325.0, 378.0, 1.0], scale * slope),
        ([135_135.0, 62_370.0, 3150.0, 28.0], 1.0),
    ];
    for (sum, (coefficients, factor)) in polynomials.iter_mut().zip(coefficients) {
        let term = |power: usize| factor * coefficients[power] * slope.powi(2 * power as i32);
        *sum = simd.splat_f32s(term(3));
        for power in [2, 1, 0] {
            *sum = simd.mul_add_e_f32s(*sum, squares, simd.splat_f32s(term(power)));
        }
    }
    let ratios = simd.div_f32s(polynomials[0], polynomials[1]);
    simd.mul_add_e_f32s(values, ratios, simd.splat_f32s(offset))
}

#[inline(always)]
pub fn tanhs<S: Simd>(simd: S, values: S::f32s) -> S::f32s {
    squashed(simd, values, [1.0, 1.0, 0.0])
}

/// The logistic function.
#[inline(always)]
pub fn sigmoids<S: Simd>(simd: S, values: S::f32s) -> S::f32s {
    squashed(simd, values, [0.5, 0.5, 0.5])
}

/// For a loop that the compiler vectorises, as is the next.
#[inline(always)]
pub fn tanh(value: f32) -> f32 {
    tanhs(Scalar::new(), value)
}

#[inline(always)]
pub fn sigmoid(value: f32) -> f32 {
    sigmoids(Scalar::new(), value)
}

/// The binary logarithm of a positive normal number, to within 0.005.
#[inline(always)]
pub fn log2(value: f32) -> f32 {
    let bits = value.to_bits();
    let fraction = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0;
    ((bits >> 23) as i32 - 127) as f32 + fraction * (1.4209 + fraction * (-0.5773 + fraction * 0.1564))
}

/// Every instruction set that this processor runs.
#[cfg(test)]
pub fn available() -> [Arch; 2] {
    [Arch::Scalar, Arch::new()]
}

#[cfg(test)]
mod tests {
    #[test]
    fn approximations_keep_their_stated_accuracy() {
        for step in -2000..2000 {
            let value = step as f32 / 100.0;
            assert!((super::tanh(value) - value.tanh()).abs() < 1e-4);
            assert!((super::log2(value.exp2()) - value).abs() < 0.005);
        }
    }
}
