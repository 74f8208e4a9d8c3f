//! Plain dense matrices, and the textbook Kalman step.

use std::ops::{Add, Index, Mul, Sub};

/// A matrix with no regard for speed.
#[derive(Clone)]
pub struct Matrix(Vec<Vec<f64>>);

impl Matrix {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self(
            (0..rows)
                .map(|row| (0..columns).map(|column| entry(row, column)).collect())
                .collect(),
        )
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(rows, columns, |_, _| 0.0)
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, size, |row, column| f64::from(row == column))
    }

    /// A column with ones at these places.
    pub fn selector(size: usize, places: &[usize]) -> Self {
        Self::new(size, 1, |row, _| f64::from(places.contains(&row)))
    }

    /// Shifts each of several delay lines, and predicts its newest sample with its own weights.
    pub fn companions(lines: &[(usize, &[f32])]) -> Self {
        let size = lines.iter().map(|(length, _)| length).sum();
        let mut matrix = Self::new(size, size, |row, column| f64::from(row == column + 1));
        let mut start = 0;
        for (length, weights) in lines {
            matrix.0[start].fill(0.0);
            for (lag, &weight) in weights.iter().take(*length).enumerate() {
                matrix.0[start][start + lag] = weight.into();
            }
            start += length;
        }
        matrix
    }

    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        self.0[row][column] = value;
    }

    pub fn transposed(&self) -> Self {
        Self::new(self.0[0].len(), self.0.len(), |row, column| self.0[column][row])
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::new(self.0.len(), self.0[0].len(), |row, column| {
            factor * self.0[row][column]
        })
    }

    /// `self · inner · selfᵀ`, for a symmetric `inner`.
    pub fn around(&self, inner: &Self) -> Self {
        self * &(self * inner).transposed()
    }

    pub fn inverse(&self) -> Self {
        let size = self.0.len();
        let mut rows: Vec<Vec<f64>> = self
            .0
            .iter()
            .zip(Self::identity(size).0)
            .map(|(row, unit)| [row.clone(), unit].concat())
            .collect();
        for column in 0..size {
            let best = (column..size)
                .max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))
                .unwrap();
            rows.swap(column, best);
            let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
            for row in &mut rows {
                let factor = row[column];
                for (entry, pivot) in row.iter_mut().zip(&pivot) {
                    *entry -= factor * pivot;
                }
            }
            rows[column] = pivot;
        }
        Self::new(size, size, |row, column| rows[row][size + column])
    }
}

impl Index<usize> for Matrix {
    type Output = f64;

    fn index(&self, row: usize) -> &f64 {
        &self.0[row][0]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;

    fn mul(self, right: Self) -> Matrix {
        let mut product = Matrix::zeros(self.0.len(), right.0[0].len());
        for (sums, factors) in product.0.iter_mut().zip(&self.0) {
            for (factor, row) in factors.iter().zip(&right.0).filter(|(factor, _)| **factor != 0.0) {
                for (sum, entry) in sums.iter_mut().zip(row) {
                    *sum += factor * entry;
                }
            }
        }
        product
    }
}

impl Add for Matrix {
    type Output = Self;

    fn add(self, right: Self) -> Self {
        Self::new(self.0.len(), self.0[0].len(), |row, column| {
            self.0[row][column] + right.0[row][column]
        })
    }
}

impl Sub for Matrix {
    type Output = Self;

    fn sub(self, right: Self) -> Self {
        self + right.scaled(-1.0)
    }
}

/// The Kalman filter as a textbook has it.
pub struct Kalman {
    pub state: Matrix,
    pub covariance: Matrix,
}

impl Kalman {
    pub fn new(size: usize) -> Self {
        Self {
            state: Matrix::zeros(size, 1),
            covariance: Matrix::zeros(size, size),
        }
    }

    pub fn predict(&mut self, transition: &Matrix, process_covariance: Matrix) {
        self.state = transition * &self.state;
        self.covariance = transition.around(&self.covariance) + process_covariance;
    }

    /// Observes `observation · state` in white noise, with the gain scaled by `gain_share`.
    pub fn observe(&mut self, observation: &Matrix, observed: &[f32], noise: f64, gain_share: f64) {
        let cross_covariance = observation * &self.covariance;
        let innovation_covariance =
            observation.around(&self.covariance) + Matrix::identity(observed.len()).scaled(noise);
        let gain = (&cross_covariance.transposed() * &innovation_covariance.inverse()).scaled(gain_share);
        let innovation = Matrix::new(observed.len(), 1, |row, _| observed[row].into()) - observation * &self.state;
        self.state = self.state.clone() + &gain * &innovation;
        self.covariance = self.covariance.clone() - &gain * &cross_covariance;
    }
}
