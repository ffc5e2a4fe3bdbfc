//! The log likelihood of rows of patients, each with their own covariates.
//!
//! Each chance that the rows need is a polynomial in the covariates' sums, which is evaluated once for each pattern
//! that needs it.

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
    /// For each combination of the first two sums' degrees that is used: those degrees, and how many of the last's.
    rows: Vec<[usize; 3]>,
    /// For each chance in turn, its coefficients in the order of `rows`.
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
            _ => Nodes::Leja,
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
        gather_coefficients(self);
        add_factors(self, values)
    }
}

kernel! {
    /// Fills in `rows` and `coefficients`.
    fn gather_coefficients(likelihood: &mut PatientLikelihood) {
        let PatientLikelihood { grid, factors, order, rows, coefficients, .. } = likelihood;
        let counts = order.map(|sum| grid.axes[sum].nodes.len());
        let mut positions = Vec::new();
        rows.clear();
        for pair in 0..counts[0] * counts[1] {
            let (first, second, before) = (pair / counts[1], pair % counts[1], positions.len());
            positions.extend((0..counts[2]).map_while(|third| {
                let mut degrees = [0; 3];
                (degrees[order[0]], degrees[order[1]], degrees[order[2]]) = (first, second, third);
                grid.combinations.position(degrees)
            }));
            rows.extend((positions.len() > before).then_some([first, second, positions.len() - before]));
        }
        coefficients.clear();
        for chance in &factors.chances {
            for &position in &positions {
                let (answers, mut sum) = (&grid.coefficients[position * grid.width()..], Lanes::ZERO);
                for &(answer, sign) in in_turn(&chance.answers) {
                    sum = answers[answer].mul_add(sign, sum);
                }
                coefficients.push(sum);
            }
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
                let (ones, others, mut start) = (of(needed[0]), of(needed[needed.len() - 1]), 0);
                let constant = |chance: u32| Lanes::from(all.chances[chance as usize].constant);
                let mut sums = [constant(needed[0]), constant(needed[needed.len() - 1])];
                for &[first, second, count] in rows.iter() {
                    let mut row = [Lanes::ZERO; 2];
                    let (thirds, ones, others) = (&thirds[..count], &ones[start..][..count], &others[start..][..count]);
                    for term in in_turn(0..count) {
                        row = [ones[term].mul_add(thirds[term], row[0]), others[term].mul_add(thirds[term], row[1])];
                    }
                    start += count;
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
