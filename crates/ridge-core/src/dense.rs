//! Dense linear algebra, on one thread so that sums always run in one order.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par, Side};

use crate::stop::checkpoint;

pub(crate) type Matrix = Mat<f64>;

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    checkpoint();
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut result, Accum::Replace, a, b, 1.0, Par::Seq);
    result
}

/// `a x`.
pub(crate) fn apply(a: MatRef<f64>, x: &[f64]) -> Vec<f64> {
    product(a, MatRef::from_column_major_slice(x, x.len(), 1)).col_as_slice(0).to_vec()
}

/// `a aᵀ`.
pub(crate) fn gram(a: MatRef<f64>) -> Matrix {
    checkpoint();
    let (n, full) = (a.nrows(), BlockStructure::Rectangular);
    let mut result = Mat::zeros(n, n);
    let lower = BlockStructure::TriangularLower;
    triangular::matmul(&mut result, lower, Accum::Replace, a, full, a.transpose(), full, 1.0, Par::Seq);
    for j in 0..n {
        for i in 0..j {
            result[(i, j)] = result[(j, i)];
        }
    }
    result
}

/// The lower triangular `w` with `w a wᵀ = 1`, or `None` unless `a` is positive definite.
pub(crate) fn whitener(a: MatRef<f64>) -> Option<Matrix> {
    checkpoint();
    let mut inverse = Mat::zeros(a.nrows(), a.nrows());
    faer::linalg::triangular_inverse::invert_lower_triangular(inverse.as_mut(), a.llt(Side::Lower).ok()?.L(), Par::Seq);
    Some(inverse)
}

/// `lower b`, at half the cost of [`product`].
pub(crate) fn lower_product(lower: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    checkpoint();
    let (mut result, full) = (Mat::zeros(lower.nrows(), b.ncols()), BlockStructure::Rectangular);
    let shape = BlockStructure::TriangularLower;
    triangular::matmul(&mut result, full, Accum::Replace, lower, shape, b, full, 1.0, Par::Seq);
    result
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Functions on a weighted set of points, made orthonormal one by one.
pub(crate) struct Orthonormal<'a> {
    weights: &'a [f64],
    pub functions: Vec<Vec<f64>>,
}

impl<'a> Orthonormal<'a> {
    pub(crate) fn new(weights: &'a [f64]) -> Self {
        Self { weights, functions: Vec::new() }
    }

    pub(crate) fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(self.weights).map(|((a, b), w)| a * b * w).sum()
    }

    /// The part of a function that the set does not span.
    pub(crate) fn remainder(&self, mut function: Vec<f64>) -> Vec<f64> {
        // Twice, because once loses orthogonality for nearly dependent functions.
        for known in self.functions.iter().chain(&self.functions) {
            let overlap = self.inner(known, &function);
            function.iter_mut().zip(known).for_each(|(f, k)| *f -= overlap * k);
        }
        function
    }

    /// Adds a function, unless less than `tolerance` of it is new.
    pub(crate) fn add(&mut self, function: Vec<f64>, tolerance: f64) -> bool {
        checkpoint();
        let before = self.inner(&function, &function).sqrt();
        let function = self.remainder(function);
        let norm = self.inner(&function, &function).sqrt();
        let new = norm > tolerance * before;
        if new {
            self.functions.push(function.iter().map(|f| f / norm).collect());
        }
        new
    }
}
