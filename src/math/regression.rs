//! Penalised spline regression: the expected response given the predictors, for any number of responses.
//!
//! The model is additive, with a linear and a quadratic-spline term for each predictor and tensor-product terms for
//! interactions. Each term has its own ridge penalty. The penalties maximise the restricted likelihood (REML), by
//! a fixed-point iteration that sets each term's variance to its sum of squared coefficients over its effective
//! degrees of freedom. Rodríguez-Álvarez and others describe the iteration, and trace it to Harville (1977), in "On
//! the estimation of variance parameters in non-standard generalised linear mixed models" (arXiv:1801.07278).

use std::ops::Range;

use super::linear::{Cholesky, add_scaled, dot, gram, product, short_dot};
use super::stats::{mean, quantile, sorted};

/// A term's columns have a sum of squares of 1, so this range runs from no shrinkage to the term's removal.
const PENALTIES: Range<f64> = 1e-9..1e8;
const MOST_ITERATIONS: usize = 40;

/// The iteration stops once no term's effective degrees of freedom change by this much.
const TOLERANCE: f64 = 0.01;

/// A sum of terms: each predictor's slope and curvature, and interactions. Every term has a ridge penalty
/// of its own, so one that explains nothing is shrunk away, slopes included.
pub struct Smoother {
    /// The design matrix. Each column has mean 0.
    columns: Vec<Vec<f64>>,
    terms: Vec<Range<usize>>,
    /// The lower triangle of XᵀX.
    gram: Vec<Vec<f64>>,
    repeats: usize,
}

impl Smoother {
    /// The most predictors whose pairs may interact.
    pub const MOST_INTERACTING: usize = 12;

    /// Each predictor must vary.
    pub fn new(predictors: &[&[f64]]) -> Self {
        let (pieces, pieces_in_pairs) = match predictors.len() {
            0..=3 => (12, 3),
            4 => (8, 2),
            5..=Self::MOST_INTERACTING => (5, 0),
            _ => (2, 0),
        };
        let slopes: Vec<_> = predictors.iter().map(|values| standardised(values)).collect();
        let mut smoother = Self { columns: Vec::new(), terms: Vec::new(), gram: Vec::new(), repeats: 1 };
        for slope in &slopes {
            smoother.add(vec![slope.clone()]);
            smoother.add(spline_basis(slope, pieces));
        }
        if slopes.len() <= Self::MOST_INTERACTING {
            smoother.add_interactions(&slopes, pieces_in_pairs);
        }
        smoother.gram = gram(&smoother.columns);
        smoother
    }

    /// For responses in which each observation is there `repeats` times, with different predictors. Each row then
    /// counts as that fraction of an observation, so that the repeats don't weaken the penalties.
    pub fn repeating(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    pub fn repeats(&self) -> usize {
        self.repeats
    }

    /// Products of two linear terms; if `pieces` > 0, also tensor products of splines and three-way products.
    fn add_interactions(&mut self, slopes: &[Vec<f64>], pieces: usize) {
        let margin = |slope: &Vec<f64>| [vec![slope.clone()], spline_basis(slope, pieces)].concat();
        let margins: Vec<_> = slopes.iter().map(margin).collect();
        for (second, right) in margins.iter().enumerate() {
            for left in &margins[..second] {
                let mut tensor: Vec<_> =
                    left.iter().flat_map(|a| right.iter().map(|b| product(a, b))).collect();
                let pair = tensor.remove(0);
                self.add(tensor);
                for third in slopes[second + 1..].iter().filter(|_| pieces > 0) {
                    self.add(vec![product(&pair, third)]);
                }
                self.add(vec![pair]);
            }
        }
    }

    fn add(&mut self, term: Vec<Vec<f64>>) {
        let term: Vec<_> = term.iter().map(|column| centred(column)).collect();
        let norm = term.iter().map(|column| dot(column, column)).sum::<f64>().sqrt();
        // Predictors are standardised, so a smaller norm is rounding error, as in a binary predictor's splines.
        if norm > 1e-7 {
            self.terms.push(self.columns.len()..self.columns.len() + term.len());
            self.columns.extend(term.iter().map(|column| column.iter().map(|value| value / norm).collect()));
        }
    }

    /// The expected response at each row's predictors.
    pub fn fit(&self, response: &[f64]) -> Vec<f64> {
        self.fit_with_edf(response).0
    }

    /// The same, and the fit's effective degrees of freedom, without the intercept's.
    pub fn fit_with_edf(&self, response: &[f64]) -> (Vec<f64>, f64) {
        let (mut fitted, mut edf) = (vec![mean(response); response.len()], 0.0);
        let response = centred(response);
        let total = dot(&response, &response);
        if total > 0.0 {
            let projections: Vec<_> = self.columns.iter().map(|column| dot(column, &response)).collect();
            let coefficients;
            (coefficients, edf) = self.coefficients(&projections, total, response.len() / self.repeats);
            self.columns
                .iter()
                .zip(coefficients)
                .for_each(|(column, coefficient)| add_scaled(&mut fitted, coefficient, column));
        }
        (fitted, edf)
    }

    /// Maximises the marginal likelihood (REML) by the fixed point
    /// penalty = noise variance × the term's degrees of freedom / the sum of its squared coefficients.
    /// Also gives the degrees of freedom of all the terms.
    fn coefficients(&self, projections: &[f64], total: f64, observations: usize) -> (Vec<f64>, f64) {
        let mut penalties = vec![1e-3; self.terms.len()];
        let mut previous_edf = vec![f64::INFINITY; self.terms.len()];
        let mut coefficients = projections.to_vec();
        for _ in 0..MOST_ITERATIONS {
            let mut matrix = self.gram.clone();
            for (term, penalty) in self.terms.iter().zip(&penalties) {
                term.clone().for_each(|column| matrix[column][column] += penalty);
            }
            let factor = Cholesky::of(&matrix);
            coefficients.copy_from_slice(projections);
            factor.solve_both(&mut coefficients);
            let residual_variance = (total - short_dot(&coefficients, projections)).max(1e-12 * total)
                / (observations - 1) as f64;
            let inverse = factor.inverse_diagonal();
            let mut largest_change = 0.0_f64;
            for ((term, penalty), before) in self.terms.iter().zip(&mut penalties).zip(&mut previous_edf) {
                let edf: f64 = term.clone().map(|column| 1.0 - *penalty * inverse[column]).sum();
                let own = &coefficients[term.clone()];
                *penalty = (residual_variance * edf.max(1e-12) / short_dot(own, own))
                    .clamp(PENALTIES.start, PENALTIES.end);
                largest_change = largest_change.max((edf - *before).abs());
                *before = edf;
            }
            if largest_change < TOLERANCE {
                break;
            }
        }
        (coefficients, previous_edf.iter().sum())
    }
}

fn centred(values: &[f64]) -> Vec<f64> {
    let centre = mean(values);
    values.iter().map(|value| value - centre).collect()
}

fn standardised(values: &[f64]) -> Vec<f64> {
    // Scaling first keeps the squares within range.
    let largest = values.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    let values = centred(&values.iter().map(|value| value / largest).collect::<Vec<_>>());
    let sd = (dot(&values, &values) / values.len() as f64).sqrt();
    values.iter().map(|value| value / sd).collect()
}

/// Quadratic splines of a standardised predictor, with their linear parts removed. Each is curved only between
/// two neighbouring quantiles, and is scaled so that a ridge penalty is the integrated squared second derivative.
fn spline_basis(predictor: &[f64], pieces: usize) -> Vec<Vec<f64>> {
    let order = sorted(predictor);
    let mut knots: Vec<_> =
        (0..=pieces).map(|knot| quantile(&order, knot as f64 / pieces.max(1) as f64)).collect();
    knots.dedup();
    let basis_function = |ends: &[f64]| {
        let width = ends[1] - ends[0];
        let evaluate = |x: &f64| {
            let within = (x - ends[0]).clamp(0.0, width);
            (within * within / 2.0 + width * (x - ends[1]).max(0.0)) / width.sqrt()
        };
        let mut column = centred(&predictor.iter().map(evaluate).collect::<Vec<_>>());
        let slope = dot(&column, predictor) / predictor.len() as f64;
        add_scaled(&mut column, -slope, predictor);
        column
    };
    knots.windows(2).map(basis_function).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::math::random::stream;

    fn normals(key: u64, count: usize) -> Vec<f64> {
        stream(1, "regression", &[key]).sample_iter(StandardNormal).take(count).collect()
    }

    fn rms_error(found: &[f64], expected: &[f64]) -> f64 {
        let squares: Vec<_> = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).collect();
        mean(&squares).sqrt()
    }

    #[test]
    fn functions_in_the_span_of_the_basis_are_reproduced() {
        let [x, y, z] = [0, 1, 2].map(|key| normals(key, 400));
        let smoother = Smoother::new(&[&x, &y, &z]);
        let functions: [fn(f64, f64, f64) -> f64; 4] =
            [|_, _, _| 2.5, |x, y, _| 3.0 + 2.0 * x - y, |x, _, z| x * x - z, |x, y, z| x * y + x * y * z];
        for function in functions {
            let response: Vec<_> = (0..400).map(|row| function(x[row], y[row], z[row])).collect();
            assert!(rms_error(&smoother.fit(&response), &response) < 1e-5);
        }
    }

    /// With two balanced groups, REML gives the analysis-of-variance estimates: the difference between the
    /// groups' means is shrunk by the factor 1 − 1/F, or to nothing if F < 1.
    #[test]
    fn a_binary_predictor_is_shrunk_as_in_a_one_way_random_effects_model() {
        let group: Vec<_> = (0..100).map(|row| if row < 50 { -1.0 } else { 1.0 }).collect();
        // The errors are ±1, and sum to 0 within each group.
        let error = |row: usize| if row.is_multiple_of(2) { 1.0 } else { -1.0 };
        for effect in [0.05, 0.2, 0.5, 3.0] {
            let response: Vec<_> = (0..100).map(|row| 7.0 + effect * group[row] + error(row)).collect();
            let f_ratio = 100.0 * effect * effect / (100.0 / 98.0);
            let shrinkage = (Smoother::new(&[&group]).fit(&response)[99] - 7.0) / effect;
            assert!((shrinkage - (1.0 - 1.0 / f_ratio).max(0.0)).abs() < TOLERANCE, "{effect}: {shrinkage}");
        }
    }

    #[test]
    fn the_conditional_mean_is_recovered_from_noise() {
        let [x, unrelated, noise] = [3, 4, 5].map(|key| normals(key, 4000));
        let expected: Vec<_> = x.iter().map(|x| (2.0 * x).tanh()).collect();
        let response: Vec<_> = expected.iter().zip(&noise).map(|(mean, noise)| mean + 0.5 * noise).collect();
        // An unpenalised fit of the 13 columns would have an error of about 0.5 √(14/4000) = 0.03.
        assert!(rms_error(&Smoother::new(&[&x]).fit(&response), &expected) < 0.04);
        let constant = vec![mean(&response); 4000];
        assert!(rms_error(&Smoother::new(&[&unrelated]).fit(&response), &constant) < 0.04);
    }

    #[test]
    fn the_fit_does_not_depend_on_units() {
        let [x, noise] = [6, 7].map(|key| normals(key, 300));
        let response: Vec<_> = x.iter().zip(&noise).map(|(x, noise)| x.sin() + noise).collect();
        let convert =
            |values: &[f64], scale: f64| Vec::from_iter(values.iter().map(|value| scale * (value + 9.0)));
        let fitted = Smoother::new(&[&x]).fit(&response);
        let converted = Smoother::new(&[&convert(&x, 1e200)]).fit(&convert(&response, 1e3));
        assert!(rms_error(&converted, &convert(&fitted, 1e3)) < 1e-6);
    }
}
