//! A group's answers by interpolation over the covariates' sums, where it has many kinds of people.
//!
//! An answer is the mean, over people, of a life-table factor times a function of the sums. The life-table factors
//! are close to a combination of a few *components*: functions of the person that are orthonormal over the group, of
//! which the first is constant. So each component becomes a stratum, whose people have signed weights. Its answers are
//! polynomials in the sums, and are averaged over the people with those same weights. What is left out is the product
//! of two small remainders.

use std::array::from_fn;
use std::sync::Arc;

use super::bins::Resolution;
use super::grid::{Grid, Nodes, Patterns};
use super::plan::Plan;
use super::questions::GroupQuestions;
use super::stratum::{Class, Cohort, Stratum};
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::math::polynomials::MOST_NODES;
use crate::model::tumour_growth::compiled::TumourGrowth;
use crate::model::tumour_growth::endpoint::Question;
use crate::model::tumour_growth::structure::{Group, Person, Structure};

/// Up to this many kinds of people in a class, it is quicker to solve each.
const FEW_KINDS: usize = 12;

const MOST_COMPONENTS: usize = 24;

/// The times at which the components are fitted to the life tables.
const TIMES: usize = 32;

/// How fast the life-table factors' coefficients are taken to fall, as polynomials in a sum that has age in it.
const LIFE_TABLE_DECAY: f64 = 0.35;

/// So many patterns are added to the moments at once, to save loading and storing these.
const BLOCK: usize = 4;

/// Some of one class's patterns.
struct Block {
    patterns: [usize; BLOCK],
    first_stratum: usize,
    /// For each of the class's components and each pattern: the sum over its people of the component times their share.
    weights: Vec<[f64; BLOCK]>,
}

#[derive(Clone)]
pub struct PeopleMean {
    grid: Grid,
    blocks: Arc<[Block]>,
    refinement: usize,
    /// Where each of a stratum's answers is added.
    positions: Vec<usize>,
    /// For each stratum and combination of degrees: the weighted mean of the polynomials' product.
    moments: Vec<Lanes>,
}

impl PeopleMean {
    /// `None` if the group is better solved person by person. The questions come with their positions among the
    /// answers, and a condition's probability is added `conditions` places after its question.
    pub fn new(
        model: &TumourGrowth,
        group: &Group,
        classes: &[Class],
        (questions, conditions): (&[(usize, Question)], usize),
        resolution: Resolution,
    ) -> Option<Self> {
        let structure = &*model.structure;
        let mut positions: Vec<_> = questions.iter().map(|pair| pair.0).collect();
        let own: Vec<_> = questions.iter().map(|pair| pair.1).enumerate().collect();
        if own.iter().any(|pair| pair.1.given.is_some()) {
            positions.extend(questions.iter().map(|pair| pair.0 + conditions));
        }
        let mut patterns = Patterns::default();
        let mut described = |person: &'_ Person| {
            Some((model.numbers.constant(person.share)?, patterns.position(&person.features)))
        };
        let people: Vec<Vec<_>> = (classes.iter())
            .map(|class| class.people.iter().map(|person| described(person)).collect())
            .collect::<Option<_>>()?;
        if patterns.count() <= FEW_KINDS * classes.len() {
            return None;
        }

        let with_life_table = own.iter().filter(|pair| pair.1.endpoint.needs_life_table());
        let horizon = with_life_table.map(|pair| pair.1.time).reduce(f64::max);
        let (mut cohorts, mut blocks, mut strata) = (Vec::new(), Vec::new(), 0);
        let mut weights = vec![0.0; patterns.count()];
        for (class, people) in classes.iter().zip(&people) {
            let shares: Vec<_> = people.iter().map(|person| person.0).collect();
            let components = components(&class.people, &shares, horizon, 3e-3 / resolution.factor().powi(2));
            let mut by_pattern = indexmap::IndexMap::new();
            for (person, &(share, pattern)) in people.iter().enumerate() {
                weights[pattern] += share;
                let sums = by_pattern.entry(pattern).or_insert_with(|| vec![0.0; components.len()]);
                sums.iter_mut().zip(&components).for_each(|(sum, values)| *sum += share * values[person]);
            }
            blocks.extend(Vec::from_iter(by_pattern).chunks(BLOCK).map(|block| {
                let weights = |component| from_fn(|at| block.get(at).map_or(0.0, |own| own.1[component]));
                let patterns = from_fn(|at| block.get(at).unwrap_or(&block[0]).0);
                Block {
                    patterns,
                    first_stratum: strata,
                    weights: (0..components.len()).map(weights).collect(),
                }
            }));
            let stratum = |(index, values): (usize, &Vec<f64>)| {
                let weights = shares.iter().zip(values).map(|(share, value)| share * value);
                Stratum::weighted(
                    weights.zip(class.people.iter().copied()),
                    (strata + index) * positions.len(),
                )
            };
            cohorts.push(Cohort::of_sums(class, components.iter().enumerate().map(stratum).collect()));
            strata += components.len();
        }
        let parts = [(GroupQuestions::all(group, &own, Some(own.len())), cohorts)];
        let plan = Plan::new(structure, &parts, strata * positions.len(), resolution);
        // A class that the rules pick by a feature holds only part of the distribution that the nodes suit.
        let nodes = Nodes::Gauss { weights, partner: if classes.len() > 1 { 0.7 } else { LIFE_TABLE_DECAY } };
        let grid = Grid::new(structure, plan, &patterns, nodes, resolution);
        Some(Self {
            grid,
            blocks: blocks.into(),
            refinement: resolution.refinement,
            positions,
            moments: Vec::new(),
        })
    }

    pub fn add(&mut self, structure: &Structure, values: &mut [Lanes], answers: &mut [Lanes]) {
        self.grid.solve(structure, values);
        add_means(self, values, answers);
    }
}

/// Each component's value for each person, by Gram–Schmidt with pivoting on the chances of being alive at times up to
/// `horizon`. It stops when the root mean square of what is left of each is within `tolerance`.
fn components(people: &[&Person], shares: &[f64], horizon: Option<f64>, tolerance: f64) -> Vec<Vec<f64>> {
    let product = |one: &[f64], other: &[f64]| -> f64 {
        one.iter().zip(other).zip(shares).map(|((one, other), share)| one * other * share).sum()
    };
    let alive = |time: f64| -> Vec<f64> {
        people.iter().map(|person| person.lifetime.as_ref().map_or(0.0, |life| life.alive(time))).collect()
    };
    let times =
        horizon.into_iter().flat_map(|end| (1..=TIMES).map(move |step| end * step as f64 / TIMES as f64));
    let (mut left, mut components): (Vec<_>, _) = (times.map(alive).collect(), Vec::new());
    let mut next = vec![1.0; people.len()];
    let total = product(&next, &next);
    while components.len() < MOST_COMPONENTS {
        let norm = product(&next, &next).sqrt().max(f64::MIN_POSITIVE.sqrt());
        next.iter_mut().for_each(|value| *value /= norm);
        for column in &mut left {
            let along = product(column, &next);
            column.iter_mut().zip(&next).for_each(|(value, part)| *value -= along * part);
        }
        components.push(next);
        let largest =
            left.iter().map(|column| (product(column, column), column)).max_by(|a, b| a.0.total_cmp(&b.0));
        match largest.filter(|(square, _)| *square > tolerance.powi(2) * total) {
            Some((_, column)) => next = column.clone(),
            None => break,
        }
    }
    components
}

kernel! {
    fn add_means(mean: &mut PeopleMean, values: &[Lanes], answers: &mut [Lanes]) {
        let PeopleMean { grid, blocks, refinement, positions, moments } = mean;
        let (terms, width) = (grid.combinations.all.len(), grid.width());
        moments.clear();
        moments.resize(terms * width / positions.len(), Lanes::ZERO);
        let mut bases = [[[Lanes::ZERO; MOST_NODES]; 3]; BLOCK];
        for block in blocks.iter() {
            for (&pattern, bases) in block.patterns.iter().zip(&mut bases) {
                grid.bases(pattern, values, bases);
            }
            for row in grid.combinations.rows.iter().filter(|row| row.start < row.end) {
                let [growth, start, _] = grid.combinations.all[row.start].0;
                let mut both = [Lanes::ZERO; BLOCK];
                for at in 0..BLOCK {
                    both[at] = bases[at][0][growth] * bases[at][1][start];
                }
                for (component, weights) in block.weights.iter().enumerate() {
                    // The later components are small, so their terms of high degree are left out.
                    let degrees = [3 * MOST_NODES, 6, 5][component.min(2)] + *refinement;
                    let count = row.len().min(degrees.saturating_sub(growth + start)).min(MOST_NODES);
                    let moments = &mut moments[(block.first_stratum + component) * terms + row.start..][..count];
                    let weighted = [both[0] * weights[0], both[1] * weights[1], both[2] * weights[2], both[3] * weights[3]];
                    for death in in_turn(0..count) {
                        let one = bases[0][2][death].mul_add(weighted[0], bases[1][2][death] * weighted[1]);
                        let other = bases[2][2][death].mul_add(weighted[2], bases[3][2][death].mul_add(weighted[3], moments[death]));
                        moments[death] = one + other;
                    }
                }
            }
        }
        for (stratum, moments) in moments.chunks(terms).enumerate() {
            for (&moment, coefficients) in moments.iter().zip(grid.coefficients.chunks(width)) {
                for (&position, coefficient) in in_turn(positions.iter().zip(&coefficients[stratum * positions.len()..])) {
                    answers[position] = coefficient.mul_add(moment, answers[position]);
                }
            }
        }
    }
}
