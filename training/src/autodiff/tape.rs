//! Arithmetic on matrices that records each step, so that the gradient of the result can be traced back.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Range, Sub};
use std::rc::Rc;

use kalmer_engine::dsp::simd::{Arch, vectorized};

use super::backward::{add, add_products};

/// Adds what a result's gradient means for one operand to that operand's gradient.
type Adjoint<'a> = Box<dyn Fn(&[f32], &mut [f32]) + 'a>;

/// A result that depends on the variable.
struct Step<'a> {
    size: usize,
    /// Each operand that also depends on it, by its place on the tape.
    operands: Vec<(usize, Adjoint<'a>)>,
}

/// The steps from one variable to a loss.
#[derive(Default)]
pub struct Tape<'a>(RefCell<Vec<Step<'a>>>);

/// A row-major matrix. It is cheap to clone.
#[derive(Clone)]
pub struct Value<'t, 'a> {
    tape: &'t Tape<'a>,
    /// Its place on the tape; `None` for a constant.
    step: Option<usize>,
    pub values: Rc<Vec<f32>>,
    pub columns: usize,
}

impl<'a> Tape<'a> {
    /// The matrix against which the gradient is taken. A tape has one, and starts with it.
    pub fn variable(&self, values: Vec<f32>, columns: usize) -> Value<'_, 'a> {
        *self.0.borrow_mut() = vec![Step {
            size: values.len(),
            operands: Vec::new(),
        }];
        Value {
            step: Some(0),
            ..self.constant(values, columns)
        }
    }

    pub fn constant(&self, values: Vec<f32>, columns: usize) -> Value<'_, 'a> {
        Value {
            tape: self,
            step: None,
            values: Rc::new(values),
            columns,
        }
    }

    /// The gradient of a single number against the variable.
    pub fn gradient(&self, loss: &Value) -> Vec<f32> {
        let steps = self.0.borrow();
        let mut sums: Vec<Vec<f32>> = vec![Vec::new(); steps.len()];
        sums[loss.step.expect("the loss depends on the variable")] = vec![1.0];
        for (index, step) in steps.iter().enumerate().skip(1).rev() {
            let gradient = std::mem::take(&mut sums[index]);
            for (operand, adjoint) in step.operands.iter().filter(|_| !gradient.is_empty()) {
                sums[*operand].resize(steps[*operand].size, 0.0);
                adjoint(&gradient, &mut sums[*operand]);
            }
        }
        sums.swap_remove(0)
    }

    fn record(&self, values: Vec<f32>, columns: usize, operands: Vec<(Option<usize>, Adjoint<'a>)>) -> Value<'_, 'a> {
        let operands: Vec<_> = operands
            .into_iter()
            .filter_map(|(step, adjoint)| Some((step?, adjoint)))
            .collect();
        let size = values.len();
        let mut result = self.constant(values, columns);
        if !operands.is_empty() {
            let mut steps = self.0.borrow_mut();
            result.step = Some(steps.len());
            steps.push(Step { size, operands });
        }
        result
    }
}

fn by_slopes<'a>(slopes: Rc<Vec<f32>>) -> Adjoint<'a> {
    Box::new(move |gradient, sum| vectorized!(Arch::new(), wide | _simd | add_products(sum, gradient, &slopes)))
}

/// A power of a positive number, to about 1e-5, in a form that vectorises.
#[inline(always)]
fn power(base: f32, exponent: f32) -> f32 {
    // Splits the base into a power of two and a mantissa from 0.71 to 1.41, whose logarithm is a short series.
    let octaves = (base.to_bits().wrapping_sub(0x3f35_04f3) as i32) >> 23;
    let mantissa = f32::from_bits(base.to_bits().wrapping_sub((octaves << 23) as u32));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let logarithm = octaves as f32 + ratio * (2.885_39 + square * (0.961_797 + square * 0.577_078));
    // Adding 1.5 × 2²³ rounds to a whole number, and leaves that number in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let scaled = (exponent * logarithm).clamp(-120.0, 120.0);
    let rounded = scaled + ROUNDER;
    let rest = std::f32::consts::LN_2 * (scaled - (rounded - ROUNDER));
    let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0 + rest * (1.0 / 24.0 + rest / 120.0))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

impl<'t, 'a> Value<'t, 'a> {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// A constant on the same tape.
    pub fn constant(&self, values: Vec<f32>, columns: usize) -> Self {
        self.tape.constant(values, columns)
    }

    /// A new kind of operation: its result, and what adds the result's gradient to this value's.
    pub fn custom(&self, values: Vec<f32>, columns: usize, adjoint: impl Fn(&[f32], &mut [f32]) + 'a) -> Self {
        self.tape.record(values, columns, vec![(self.step, Box::new(adjoint))])
    }

    /// `function` gives a value and its slope.
    #[inline(always)]
    fn map(&self, function: impl Fn(f32) -> (f32, f32)) -> Self {
        let mut values = vec![0.0; self.values.len()];
        let mut slopes = values.clone();
        vectorized!(
            Arch::new(),
            wide | _simd | {
                for ((value, slope), &input) in values.iter_mut().zip(&mut slopes).zip(self.values.iter()) {
                    (*value, *slope) = function(input);
                }
            }
        );
        self.tape
            .record(values, self.columns, vec![(self.step, by_slopes(Rc::new(slopes)))])
    }

    #[inline(always)]
    fn zip(&self, other: &Self, function: impl Fn(f32, f32) -> f32, adjoints: [Adjoint<'a>; 2]) -> Self {
        assert_eq!((self.values.len(), self.columns), (other.values.len(), other.columns));
        let pairs = self.values.iter().zip(other.values.iter());
        let values = pairs.map(|(&left, &right)| function(left, right)).collect();
        self.tape.record(
            values,
            self.columns,
            [self.step, other.step].into_iter().zip(adjoints).collect(),
        )
    }

    /// For positive values.
    pub fn powf(&self, exponent: f32) -> Self {
        self.map(|base| {
            let result = power(base, exponent);
            (result, exponent * result / base)
        })
    }

    pub fn square(&self) -> Self {
        self.map(|value| (value * value, 2.0 * value))
    }

    pub fn ln(&self) -> Self {
        self.map(|value| (value.ln(), value.recip()))
    }

    pub fn abs(&self) -> Self {
        self.map(|value| (value.abs(), value.signum()))
    }

    pub fn clamp(&self, least: f32, most: f32) -> Self {
        self.map(|value| (value.max(least).min(most), f32::from(value > least && value < most)))
    }

    pub fn relu(&self) -> Self {
        self.clamp(0.0, f32::INFINITY)
    }

    pub fn min(&self, other: &Self) -> Self {
        self - &(self - other).relu()
    }

    /// Multiplies each column by its weight.
    pub fn weigh_columns(&self, weights: &[f32]) -> Self {
        self * &self.constant(weights.repeat(self.rows()), self.columns)
    }

    /// A column for each range: the sum of the columns in it.
    pub fn sum_columns(&self, ranges: Vec<Range<usize>>) -> Self {
        let columns = self.columns;
        let mut values = Vec::with_capacity(self.rows() * ranges.len());
        for row in self.values.chunks(columns) {
            values.extend(ranges.iter().map(|range| row[range.clone()].iter().sum::<f32>()));
        }
        self.custom(values, ranges.len(), move |gradient, sum| {
            for (slopes, row) in gradient.chunks(ranges.len()).zip(sum.chunks_mut(columns)) {
                for (slope, range) in slopes.iter().zip(&ranges) {
                    for sum in row[range.clone()].iter_mut() {
                        *sum += slope;
                    }
                }
            }
        })
    }

    /// One column: the sum of each row.
    pub fn row_sums(&self) -> Self {
        self.sum_columns(std::iter::once(0..self.columns).collect())
    }

    /// A row for each stretch of `length` rows, `step` apart: their mean.
    pub fn moving_means(&self, length: usize, step: usize) -> Self {
        let columns = self.columns;
        let stretches = (self.rows() - length) / step + 1;
        let mut values = vec![0.0; stretches * columns];
        for (stretch, sums) in values.chunks_mut(columns).enumerate() {
            for row in self.values.chunks(columns).skip(stretch * step).take(length) {
                add(sums, row);
            }
        }
        let sums = self.custom(values, columns, move |gradient, sum| {
            for (stretch, slopes) in gradient.chunks(columns).enumerate() {
                for row in sum.chunks_mut(columns).skip(stretch * step).take(length) {
                    add(row, slopes);
                }
            }
        });
        sums * (1.0 / length as f32)
    }

    /// The sum of each row, averaged over the rows.
    pub fn mean_row_sum(&self) -> Self {
        self.moving_means(self.rows(), 1).row_sums()
    }
}

fn by_factor<'a>(factor: f32) -> Adjoint<'a> {
    Box::new(move |gradient, sum| {
        sum.iter_mut()
            .zip(gradient)
            .for_each(|(sum, slope)| *sum += factor * slope)
    })
}

/// Implements an operator between values, and between a value and a number, whether owned or borrowed.
macro_rules! operator {
    ($name:ident, $method:ident, |$left:ident, $right:ident| $with_value:expr, $with_number:expr) => {
        impl<'t, 'a> $name<&Value<'t, 'a>> for &Value<'t, 'a> {
            type Output = Value<'t, 'a>;
            fn $method(self, $right: &Value<'t, 'a>) -> Self::Output {
                let $left = self;
                $with_value
            }
        }
        impl<'t, 'a> $name<f32> for &Value<'t, 'a> {
            type Output = Value<'t, 'a>;
            fn $method(self, $right: f32) -> Self::Output {
                self.map(|$left| $with_number)
            }
        }
        impl<'t, 'a> $name<&Value<'t, 'a>> for Value<'t, 'a> {
            type Output = Self;
            fn $method(self, other: &Self) -> Self {
                (&self).$method(other)
            }
        }
        impl<'t, 'a> $name for Value<'t, 'a> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                (&self).$method(&other)
            }
        }
        impl<'t, 'a> $name<f32> for Value<'t, 'a> {
            type Output = Self;
            fn $method(self, number: f32) -> Self {
                (&self).$method(number)
            }
        }
    };
}

operator!(
    Add,
    add,
    |left, right| left.zip(right, f32::add, [by_factor(1.0), by_factor(1.0)]),
    (left + right, 1.0)
);
operator!(
    Sub,
    sub,
    |left, right| left.zip(right, f32::sub, [by_factor(1.0), by_factor(-1.0)]),
    (left - right, 1.0)
);
operator!(
    Mul,
    mul,
    |left, right| left.zip(
        right,
        f32::mul,
        [by_slopes(right.values.clone()), by_slopes(left.values.clone())]
    ),
    (left * right, right)
);
operator!(
    Div,
    div,
    |left, right| Mul::mul(left, &right.map(|value| (value.recip(), -value.recip() / value))),
    (left / right, right.recip())
);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_power_keeps_its_stated_accuracy() {
        for step in -300..300 {
            let base = 1.1_f32.powi(step);
            for exponent in [-0.35, 0.15, 0.5, 1.2, 3.0] {
                let expected = base.powf(exponent);
                let is_in_range = (1e-35..1e35).contains(&expected);
                assert!(
                    !is_in_range || (power(base, exponent) / expected - 1.0).abs() < 3e-5,
                    "{base}^{exponent}"
                );
            }
        }
    }

    #[test]
    fn a_formula_of_every_operation_has_the_gradient_of_its_differences() {
        fn formula<'t, 'a>(x: &Value<'t, 'a>) -> Value<'t, 'a> {
            let pooled = (x.powf(0.7) * x - 0.3)
                .sum_columns(vec![0..2, 1..4])
                .weigh_columns(&[2.0, -1.0]);
            let level = (x.square() / (x + 1.0)).sum_columns(vec![0..4, 0..4]).ln();
            ((&pooled - &level).abs().clamp(0.2, 3.0).min(&(level * 4.0)) / 2.0)
                .moving_means(3, 2)
                .mean_row_sum()
        }
        let mut random = fastrand::Rng::with_seed(1);
        let point: Vec<f32> = (0..28).map(|_| 0.5 + random.f32()).collect();
        let tape = Tape::default();
        let gradient = tape.gradient(&formula(&tape.variable(point.clone(), 4)));
        for (index, slope) in gradient.iter().enumerate() {
            let at = |shift: f32| {
                let mut moved = point.clone();
                moved[index] += shift;
                formula(&tape.constant(moved, 4)).values[0]
            };
            let difference = (at(3e-3) - at(-3e-3)) / 6e-3;
            assert!((slope - difference).abs() < 2e-3, "{slope} for {difference} at {index}");
        }
        assert!(gradient.iter().filter(|slope| slope.abs() > 0.01).count() > 14);
    }
}
