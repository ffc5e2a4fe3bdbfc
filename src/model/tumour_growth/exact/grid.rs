//! The disease as a polynomial in the covariates' three sums: on growth, on the start and on death.
//!
//! However many features there are, they act only through these sums. So the disease is solved at a few values of
//! each, and interpolated. The values are chosen for each parameter set, from the sums that it gives the people.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use indexmap::IndexSet;

use super::bins::Resolution;
use super::flow::Destination;
use super::plan::Plan;
use super::solver::Solver;
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::math::polynomials::{Axis, Basis, Combinations, Goal, MOST_NODES, to_coefficients};
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::routes::Chance;
use crate::model::tumour_growth::structure::{Law, Structure};

/// The distinct combinations of features.
#[derive(Default)]
pub struct Patterns(IndexSet<Vec<u64>>);

impl Patterns {
    pub fn position(&mut self, features: &[f64]) -> usize {
        self.0.insert_full(features.iter().map(|value| value.to_bits()).collect()).0
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}

/// Where the polynomial has to be right.
pub enum Nodes {
    /// Anywhere in the patterns' range.
    Leja,
    /// At patterns with these weights; `partner` is as for `Axis::gauss`.
    Gauss { weights: Vec<f64>, partner: f64 },
}

struct Fixed {
    /// Each pattern's, end to end.
    features: Vec<f64>,
    patterns: usize,
    /// How many features each has.
    width: usize,
    /// For each sum, the positions of its features, and their coefficients.
    terms: [Vec<(usize, Number)>; 3],
    /// `absent` and the treatment's term, if every answer is linear in the share of one start that has a tumour.
    only_start: Option<[Number; 2]>,
    nodes: Nodes,
    goal: Goal,
}

#[derive(Clone)]
pub struct Grid {
    fixed: Arc<Fixed>,
    solver: Solver,
    pub axes: [Axis; 3],
    pub combinations: Combinations,
    /// For each combination of degrees, those of the plan's answers.
    pub coefficients: Vec<Lanes>,
    points: Vec<Lanes>,
    polynomials: Vec<[Lanes; 2]>,
    spare: Vec<Lanes>,
}

impl Grid {
    /// The plan's cohorts have `Number::SUMS` in place of their features.
    pub fn new(
        structure: &Structure,
        plan: Plan,
        patterns: &Patterns,
        nodes: Nodes,
        resolution: Resolution,
    ) -> Self {
        let mut stays = plan.cohorts.iter().flat_map(|cohort| &cohort.flow.stays);
        let has_deaths = plan.cohorts.iter().any(|cohort| cohort.output_times.count() > 0)
            && stays.any(|stay| matches!(stay.destination, Destination::Death { .. }));
        let matters = [!plan.courses.is_empty(), !plan.courses.is_empty(), has_deaths];
        let terms: [Vec<_>; 3] = std::array::from_fn(|sum| {
            let all = structure.coefficients()[sum].iter().copied().enumerate();
            all.filter(|term| matters[sum] && term.1 != Number::ZERO).collect()
        });
        // A likelihood needs small chances to have small relative errors.
        let tolerance = if matches!(nodes, Nodes::Gauss { partner: ..1.0, .. }) { 3e-4 } else { 4e-5 };
        let fixed = Fixed {
            features: patterns.0.iter().flatten().map(|&bits| f64::from_bits(bits)).collect(),
            patterns: patterns.count(),
            width: structure.features.len(),
            only_start: only_start(structure, &plan).filter(|_| !terms[1].is_empty()),
            terms,
            nodes,
            goal: Goal {
                tolerance: tolerance / resolution.factor().powi(2),
                most: (12 + 2 * resolution.refinement).min(MOST_NODES),
            },
        };
        Self {
            fixed: Arc::new(fixed),
            solver: Solver::new(structure, plan, true),
            axes: Default::default(),
            combinations: Combinations::default(),
            coefficients: Vec::new(),
            points: Vec::new(),
            polynomials: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// How many answers the plan has.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.solver.plan.width
    }

    /// Whether any feature acts through a sum.
    pub fn varies(&self, sum: usize) -> bool {
        !self.fixed.terms[sum].is_empty()
    }

    /// Chooses the `axes`, and finds the `coefficients`.
    pub fn solve(&mut self, structure: &Structure, values: &mut [Lanes]) {
        let of_law = |law: &Law| law.family.smoothness(values[law.shape]);
        // The logistic function has its poles at ±πi.
        let smoothness = [
            of_law(&structure.growth.law),
            PI.into(),
            structure.death.as_ref().map_or(FRAC_PI_2.into(), of_law),
        ];
        let fixed = &*self.fixed;
        for (sum, axis) in self.axes.iter_mut().enumerate() {
            match &fixed.nodes {
                _ if fixed.terms[sum].is_empty() => axis.leja(Default::default(), Lanes::ONE, fixed.goal),
                // Everybody has a tumour at the first node, and nobody at the second.
                _ if sum == 1 && fixed.only_start.is_some() => axis.mixture([1e3, -1e3]),
                Nodes::Leja => axis.leja(range(fixed, sum, values), smoothness[sum], fixed.goal),
                Nodes::Gauss { weights, partner } => {
                    list(fixed, sum, values, &mut self.points);
                    let smoothness = (smoothness[sum], *partner);
                    axis.gauss((&self.points, weights), smoothness, fixed.goal, &mut self.polynomials);
                }
            }
        }
        let nodes = self.axes.each_ref().map(|axis| axis.nodes.as_slice());
        self.combinations.choose(&self.axes);
        self.solver.solve(structure, values, nodes, &self.combinations.rows, &mut self.coefficients);
        to_coefficients(&self.axes, &self.combinations, &mut self.coefficients, &mut self.spare);
    }

    /// Each axis's polynomials at one pattern.
    #[inline(always)]
    pub fn bases(&self, pattern: usize, values: &[Lanes], bases: &mut [Basis; 3]) {
        for (sum, (axis, basis)) in self.axes.iter().zip(bases).enumerate() {
            let point = self.fixed.sum(sum, pattern, values);
            match self.fixed.only_start.filter(|_| sum == 1) {
                Some([absent, treatment]) => {
                    let present = (Lanes::ONE - values[absent]) * (point + values[treatment]).exp();
                    basis[0] = present / (present + values[absent]);
                    basis[1] = Lanes::ONE - basis[0];
                }
                None => axis.basis(point, basis),
            }
        }
    }
}

/// The numbers of the one start that anybody in the plan draws, if nobody draws another after it.
fn only_start(structure: &Structure, plan: &Plan) -> Option<[Number; 2]> {
    let stays = || plan.cohorts.iter().flat_map(|cohort| &cohort.flow.stays);
    let is_restaged =
        stays().flat_map(|stay| &stay.chances).any(|chance| matches!(chance, Chance::Restaged(_)));
    let mut starts =
        stays().filter(|stay| matches!(stay.destination, Destination::Recurrence { .. })).map(|stay| {
            let numbers = [structure.start(&stay.course).absent, structure.start_treatment(&stay.course)];
            (stay.arrival_type.is_none() && !is_restaged).then_some(numbers)
        });
    let first = starts.next()?;
    first.filter(|_| starts.all(|other| other == first))
}

impl Fixed {
    #[inline(always)]
    fn sum(&self, sum: usize, pattern: usize, values: &[Lanes]) -> Lanes {
        let (features, mut total) = (&self.features[pattern * self.width..], Lanes::ZERO);
        for &(feature, coefficient) in in_turn(&self.terms[sum]) {
            total = values[coefficient].mul_add(features[feature], total);
        }
        total
    }
}

kernel! {
    /// The least and the greatest of the patterns' sums.
    fn range(fixed: &Fixed, sum: usize, values: &[Lanes]) -> (Lanes, Lanes) {
        let (mut low, mut high) = (Lanes::from(f64::INFINITY), Lanes::from(f64::NEG_INFINITY));
        for pattern in 0..fixed.patterns {
            let point = fixed.sum(sum, pattern, values);
            (low, high) = (point.if_below(low, point, low), high.if_below(point, point, high));
        }
        (low, high)
    }
}

kernel! {
    fn list(fixed: &Fixed, sum: usize, values: &[Lanes], points: &mut Vec<Lanes>) {
        points.resize(fixed.patterns, Lanes::ZERO);
        for (pattern, point) in points.iter_mut().enumerate() {
            *point = fixed.sum(sum, pattern, values);
        }
    }
}
