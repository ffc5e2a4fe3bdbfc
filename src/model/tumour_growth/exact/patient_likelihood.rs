//! The log likelihood of rows of patients, each with their own covariates.
//!
//! Each chance that the rows need is a polynomial in the covariates' sums, which is evaluated once for each pattern
//! that needs it. Terms of high degree in several sums at once are too small to matter, and are left out.

use std::sync::Arc;

use super::bins::Resolution;
use super::grid::{Grid, Nodes, Patterns};
use super::patient_factors::Factors;
use super::plan::Plan;
use super::questions::GroupQuestions;
use super::stratum::{Class, Cohort, Stratum};
use crate::error::Result;
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::math::polynomials::MOST_NODES;
use crate::model::tumour_growth::patients::Patients;
use crate::model::tumour_growth::structure::Structure;

/// Up to this many patterns are their own nodes.
const FEW_PATTERNS: usize = 8;

/// A smaller chance may be nothing but numerical error, so it is raised to this and counted as impossible.
const LEAST_CHANCE: f64 = 1e-10;

/// Likewise for the chance of surviving to a delayed entry. Dividing by less would magnify the error.
const LEAST_CHANCE_OF_ENTRY: f64 = 1e-3;

/// So many chances are multiplied before their logarithm is taken. The product can't underflow.
const CHANCES_PER_LOGARITHM: usize = 24;

#[derive(Clone)]
pub struct PatientLikelihood {
    grid: Grid,
    factors: Arc<Factors>,
    /// The sums, ending with one that has many terms.
    order: [usize; 3],
    /// For each combination of the first two sums' degrees that is kept: those degrees, and how many of the last's.
    rows: Vec<[usize; 3]>,
    /// For each chance in turn, the coefficients of the terms that are kept.
    coefficients: Vec<Lanes>,
    /// One pattern's chances.
    chances: Vec<Lanes>,
}

impl PatientLikelihood {
    pub fn new(patients: &Patients, resolution: Resolution) -> Result<Self> {
        let structure = patients.structure;
        let (people, classes) = patients.classes(1.0 / f64::from(1 << (resolution.refinement / 2)));
        let (group, mut patterns) = (patients.group_of(people), Patterns::default());
        let (factors, questions) = Factors::new(patients, &classes, &mut patterns)?;
        let cohort = |(index, person)| {
            let class = Class::new(structure, person, patients.end());
            Cohort::of_sums(&class, vec![Stratum::weighted([(1.0, person)], index * questions.len())])
        };
        let cohorts = group.people.iter().enumerate().map(cohort).collect();
        let numbered: Vec<_> = questions.iter().copied().enumerate().collect();
        let parts = [(GroupQuestions::on_one_lattice(&group, &numbered), cohorts)];
        let plan = Plan::new(structure, &parts, (group.people.len() * questions.len()).max(1), resolution);
        let nodes = match patterns.count() {
            count @ ..=FEW_PATTERNS => {
                Nodes::Gauss { weights: vec![1.0 / count as f64; count], partner: 1.0 }
            }
            _ => Nodes::Chebyshev,
        };
        let grid = Grid::new(structure, plan, &patterns, nodes, resolution);
        let order = if grid.varies(0) { [1, 2, 0] } else { [0, 1, 2] };
        let most_needed = factors.kinds.iter().map(|kind| kind.needed.len()).max().unwrap_or(0);
        let chances = vec![Lanes::ZERO; most_needed];
        Ok(Self {
            grid,
            factors: Arc::new(factors),
            order,
            rows: Vec::new(),
            coefficients: Vec::new(),
            chances,
        })
    }

    /// The log likelihood, and the number of impossible patients.
    pub fn evaluate(&mut self, structure: &Structure, values: &mut [Lanes]) -> [Lanes; 2] {
        self.grid.solve(structure, values);
        keep_terms(self);
        add_factors(self, values)
    }
}

kernel! {
    /// Fills in `rows` and `coefficients`. A term that only other lanes keep has a coefficient of 0.
    fn keep_terms(likelihood: &mut PatientLikelihood) {
        let PatientLikelihood { grid, factors, order, rows, coefficients, .. } = likelihood;
        let counts = grid.axes.each_ref().map(|axis| axis.nodes.len());
        let strides = [counts[1] * counts[2] * grid.width(), counts[2] * grid.width(), grid.width()];
        // Each term's place among the grid's coefficients, and 1 in the lanes that keep it.
        let mut terms = Vec::new();
        rows.clear();
        for (first, second) in (0..counts[order[0]]).flat_map(|first| (0..counts[order[1]]).map(move |second| (first, second))) {
            let before = terms.len();
            for third in 0..counts[order[2]] {
                let (mut fall, mut place) = (Lanes::ZERO, 0);
                for (&sum, degree) in order.iter().zip([first, second, third]) {
                    fall += grid.axes[sum].decay * degree as f64;
                    place += strides[sum] * degree;
                }
                // The terms just beyond are many, so they are kept until each is well under the tolerance.
                let is_kept = fall.if_below(1.2, 1.0, 0.0);
                if !is_kept.is_zero() {
                    terms.push((place, is_kept));
                }
            }
            rows.extend((terms.len() > before).then_some([first, second, terms.len() - before]));
        }
        coefficients.clear();
        for chance in &factors.chances {
            let first = coefficients.len();
            for &(place, is_kept) in &terms {
                let mut sum = Lanes::ZERO;
                for &(answer, sign) in in_turn(&chance.answers) {
                    sum = grid.coefficients[place + answer].mul_add(sign, sum);
                }
                coefficients.push(sum * is_kept);
            }
            coefficients[first] += chance.constant;
        }
    }
}

kernel! {
    fn add_factors(likelihood: &mut PatientLikelihood, values: &[Lanes]) -> [Lanes; 2] {
        let PatientLikelihood { grid, factors: all, order, rows, coefficients, chances } = likelihood;
        let terms: usize = rows.iter().map(|row| row[2]).sum();
        let span = |range: &std::ops::Range<u32>| range.start as usize..range.end as usize;
        let (mut total, mut impossible) = (Lanes::from(all.constant), Lanes::ZERO);
        let (mut product, mut multiplied) = (Lanes::ONE, 0);
        let mut bases = [[Lanes::ZERO; MOST_NODES]; 3];
        for kind in &all.kinds {
            grid.bases(kind.pattern, values, &mut bases);
            let [firsts, seconds, thirds] = [&bases[order[0]], &bases[order[1]], &bases[order[2]]];
            // Two chances at a time, as they share all but their coefficients.
            for (needed, chances) in all.needed[span(&kind.needed)].chunks(2).zip(chances.chunks_mut(2)) {
                let of = |chance: u32| &coefficients[chance as usize * terms..][..terms];
                let mut pairs = of(needed[0]).iter().zip(of(needed[needed.len() - 1]));
                let mut sums = [Lanes::ZERO; 2];
                for &[first, second, count] in rows.iter() {
                    let mut row = [Lanes::ZERO; 2];
                    for (&third, (one, other)) in in_turn(thirds[..count].iter().zip(&mut pairs)) {
                        row = [one.mul_add(third, row[0]), other.mul_add(third, row[1])];
                    }
                    let both = firsts[first] * seconds[second];
                    sums = [row[0].mul_add(both, sums[0]), row[1].mul_add(both, sums[1])];
                }
                chances[0] = sums[0];
                chances[needed.len() - 1] = sums[1];
            }
            for factor in &all.factors[span(&kind.factors)] {
                let mut chance = Lanes::ZERO;
                for &(slot, coefficient) in in_turn(&all.parts[span(&factor.parts)]) {
                    chance = chances[slot as usize].mul_add(coefficient, chance);
                }
                let least = if factor.power < 0.0 { LEAST_CHANCE_OF_ENTRY } else { LEAST_CHANCE };
                impossible += chance.if_below(least, factor.power.abs(), 0.0);
                // `ln` doesn't keep a NaN, but this does.
                impossible += chance * 0.0;
                let chance = chance.clamp(least, 1.0);
                if factor.power != 1.0 {
                    total = chance.ln().mul_add(factor.power, total);
                    continue;
                }
                (product, multiplied) = (product * chance, multiplied + 1);
                if multiplied == CHANCES_PER_LOGARITHM {
                    (total, product, multiplied) = (total + product.ln(), Lanes::ONE, 0);
                }
            }
        }
        [total + product.ln() + impossible * 0.0, impossible]
    }
}
