//! The probability of cancer death by given times, from the arrivals in the distant phase.
//!
//! The distribution function of the time to death is fitted by piecewise cubics, and convolved with the arrivals
//! through its integrals. Each line of treatment adds its time of control by the same convolution, from the last
//! line back to the first.

use super::bins::{Bins, Cell, Moments, Ramps, Resolution, edges};
use super::control;
use super::integrals::{self, Integrals, Lags, Pieces, Taylor};
use super::intern::intern;
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::model::tumour_growth::constants::SAME_TIME;
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::structure::{Law, Structure, linear_predictor};

/// A distribution of the time to cancer death.
#[derive(Clone, PartialEq)]
pub enum Mixture {
    /// For each status, its share and the terms of its η.
    Statuses(Vec<(Number, Vec<(Number, f64)>)>),
    /// A line's time of control, and then one of some earlier mixtures, each with its share.
    AfterLine { treatment: usize, next: Vec<(Number, usize)> },
}

/// The distributions that the cohorts need.
pub struct Plan {
    pub pieces: Pieces,
    mixtures: Vec<Mixture>,
    /// The cells for any line's time of control, with the pieces' nodes as their output times.
    pub lines: Option<(control::Cells, OutputTimes)>,
}

impl Plan {
    /// `has_lines` if some mixture may have a line of treatment.
    pub fn new(horizon: f64, has_lines: bool, resolution: Resolution) -> Self {
        // Deaths after a visit are read off the fitted function itself, not its integrals.
        let pieces = Pieces::new(horizon, Resolution { refinement: resolution.refinement + 2 });
        let lines = has_lines.then(|| {
            let nodes = pieces.nodes.to_vec();
            let bins = Bins { atoms: Vec::new(), edges: edges(&[], nodes[nodes.len() - 1], resolution) };
            let output_times = OutputTimes::new(&bins, &nodes, &pieces);
            (control::Cells::new(bins, resolution), output_times)
        });
        Self { pieces, mixtures: Vec::new(), lines }
    }

    /// The position of the time from beginning `treatment` until death, which ends with a time from `last`.
    pub fn mixture(&mut self, structure: &Structure, treatment: Option<usize>, last: &Mixture) -> usize {
        let own = match treatment.zip(structure.line(treatment)).filter(|_| self.lines.is_some()) {
            Some((treatment, line)) => {
                let next =
                    line.next.iter().map(|&(share, next)| (share, self.mixture(structure, next, last)));
                Mixture::AfterLine { treatment, next: next.collect() }
            }
            None => last.clone(),
        };
        intern(&mut self.mixtures, |known| *known == own, || own.clone())
    }
}

/// The times at which deaths are counted, and their lags from a timeline's bins.
pub struct OutputTimes {
    pub cells: Vec<Cell>,
    /// Whether `CumulativeDeaths::years` is wanted.
    pub has_years: bool,
    lags: Lags,
    /// For each time, positions in `lags`: from the atoms before it, and from the cells' starts before it.
    rows: Vec<(Vec<u32>, Vec<u32>)>,
}

impl OutputTimes {
    pub fn new(timeline: &Bins, times: &[f64], pieces: &Pieces) -> Self {
        let starts = &timeline.edges[..timeline.edges.len() - 1];
        let since = |sources: &[f64], time: f64| -> Vec<f64> {
            sources.iter().map(|source| time - source).take_while(|&lag| lag > SAME_TIME).collect()
        };
        let rows: Vec<_> =
            times.iter().map(|&time| (since(&timeline.atoms, time), since(starts, time))).collect();
        let lags =
            Lags::new(pieces, rows.iter().flat_map(|row| row.0.iter().chain(&row.1)).copied().collect());
        let positions = |row: &[f64]| row.iter().map(|&lag| lags.position(lag)).collect();
        let rows = rows.iter().map(|row| (positions(&row.0), positions(&row.1))).collect();
        Self { cells: timeline.cells(), has_years: false, lags, rows }
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }
}

/// The cumulative incidence of cancer death at one output time.
#[derive(Clone, Copy, Default)]
pub struct CumulativeDeaths {
    pub share: Lanes,
    /// The integral of that share from time 0.
    pub years: Lanes,
}

#[derive(Clone)]
pub struct Scratch {
    time_terms: Vec<Lanes>,
    died: Vec<Lanes>,
    /// Each mixture's distribution function, and last that of what follows a line.
    fitted: Vec<Vec<Taylor>>,
    /// The integrals of mixtures at the lags of output times. Only the first is used unless `keeps_tables`.
    tables: Vec<Vec<Integrals>>,
    /// What the tables have held since the last `fit`: a mixture, and the address of the output times.
    tabulated: Vec<(usize, usize)>,
    keeps_tables: bool,
    ramps: Vec<[Lanes; 2]>,
    at_nodes: Vec<CumulativeDeaths>,
}

impl Scratch {
    /// `keeps_tables` if `add` will be called many times for each `fit`, with the same mixture and output times.
    pub fn new<'a>(
        plan: &'a Plan,
        output_times: impl Iterator<Item = &'a OutputTimes>,
        keeps_tables: bool,
    ) -> Self {
        let (lags, cells) = (output_times.chain(plan.lines.iter().map(|lines| &lines.1))).fold(
            (0, 0),
            |most, output_times| {
                (output_times.lags.count().max(most.0), output_times.cells.len().max(most.1))
            },
        );
        let nodes = plan.pieces.nodes.count();
        Self {
            time_terms: vec![Lanes::ZERO; nodes],
            died: vec![Lanes::ZERO; nodes],
            fitted: vec![vec![Default::default(); plan.pieces.count()]; plan.mixtures.len() + 1],
            tables: vec![vec![Default::default(); lags]],
            tabulated: Vec::new(),
            keeps_tables,
            ramps: vec![Default::default(); cells],
            at_nodes: vec![CumulativeDeaths::default(); nodes],
        }
    }
}

kernel! {
    /// Fits each mixture's distribution function.
    pub fn fit(
        (structure, law): (&Structure, &Law),
        plan: &Plan,
        values: &[Lanes],
        control: &mut control::Scratch,
        scratch: &mut Scratch,
    ) {
        let shape = values[law.shape];
        scratch.tabulated.clear();
        integrals::time_terms(law.family, shape, &plan.pieces.nodes, &mut scratch.time_terms);
        for (index, mixture) in plan.mixtures.iter().enumerate() {
            scratch.died.fill(Lanes::ZERO);
            match mixture {
                Mixture::Statuses(statuses) => {
                    for (share, terms) in statuses {
                        let covariate_term =
                            law.family.covariate_term(shape, linear_predictor(terms, values));
                        for (died, &time_term) in in_turn(scratch.died.iter_mut().zip(&scratch.time_terms)) {
                            *died = (Lanes::ONE - law.family.survival(time_term, covariate_term))
                                .mul_add(values[*share], *died);
                        }
                    }
                }
                Mixture::AfterLine { treatment, next } => {
                    let Some((line, (cells, output_times))) =
                        structure.line(Some(*treatment)).zip(plan.lines.as_ref())
                    else {
                        continue;
                    };
                    let Some((following, fitted)) = scratch.fitted.split_last_mut() else { continue };
                    following.fill(Default::default());
                    for &(share, next) in next {
                        for (sum, term) in
                            in_turn(following.as_flattened_mut().iter_mut().zip(fitted[next].as_flattened()))
                        {
                            *sum = term.mul_add(values[share], *sum);
                        }
                    }
                    control::progress(line, cells, values, control);
                    let mut at_nodes = std::mem::take(&mut scratch.at_nodes);
                    at_nodes.fill(CumulativeDeaths::default());
                    add(
                        output_times,
                        plan.mixtures.len(),
                        (&control.progressing[..output_times.cells.len()], 0),
                        scratch,
                        &mut at_nodes,
                    );
                    scratch.died.iter_mut().zip(&at_nodes).for_each(|(died, dead)| *died = dead.share);
                    scratch.at_nodes = at_nodes;
                    scratch.tabulated.clear();
                }
            }
            integrals::fit(&plan.pieces, &scratch.died, &mut scratch.fitted[index]);
        }
    }
}

/// The chance that a mixture's time is over `time`.
#[inline(always)]
pub fn surviving(
    (structure, plan): (&Structure, &Plan),
    mixture: usize,
    time: f64,
    values: &[Lanes],
    scratch: &Scratch,
) -> Lanes {
    let Some(law) = structure.death.as_ref().filter(|_| time > 0.0) else { return Lanes::ONE };
    let Mixture::Statuses(statuses) = &plan.mixtures[mixture] else {
        return Lanes::ONE - plan.pieces.value(&scratch.fitted[mixture], time);
    };
    let shape = values[law.shape];
    let (time_term, mut sum) = (law.family.time_term(shape, time.into(), time.ln().into()), Lanes::ZERO);
    for (share, terms) in statuses {
        sum +=
            law.family.survival(time_term, law.family.covariate_term(shape, linear_predictor(terms, values)))
                * values[*share];
    }
    sum
}

kernel! {
    /// Adds the deaths of `arrivals`, whose time to death is the fitted `mixture`. The first `empty` cells hold nobody.
    pub fn add(
        output_times: &OutputTimes,
        mixture: usize,
        (arrivals, empty): (&[Moments], usize),
        scratch: &mut Scratch,
        dead: &mut [CumulativeDeaths],
    ) {
        let Scratch { fitted, tables, tabulated, keeps_tables, ramps, .. } = scratch;
        let key = (mixture, std::ptr::from_ref(output_times).addr());
        let known = tabulated.iter().position(|&known| known == key);
        let index = known.unwrap_or(tabulated.len());
        if known.is_none() {
            if index == tables.len() {
                tables.push(tables[0].clone());
            }
            output_times.lags.tabulate(&fitted[mixture], &mut tables[index], |integrals| integrals);
            tabulated.extend(keeps_tables.then_some(key));
        }
        let table = &tables[index];
        let (atoms, cells) = arrivals.split_at(arrivals.len() - output_times.cells.len());
        let mut density = Ramps::default();
        for cell in in_turn(empty..cells.len()) {
            ramps[cell] = density.next(cells[cell], output_times.cells[cell]);
        }
        for (row, dead) in output_times.rows.iter().zip(dead) {
            dead.share += convolve::<0>(row, table, (atoms, ramps), empty);
            if output_times.has_years {
                dead.years += convolve::<1>(row, table, (atoms, ramps), empty);
            }
        }
    }
}

/// The deaths by one output time, integrated over time `ORDER` times.
#[inline(always)]
fn convolve<const ORDER: usize>(
    (from_atoms, from_cells): &(Vec<u32>, Vec<u32>),
    table: &[Integrals],
    (atoms, ramps): (&[Moments], &[[Lanes; 2]]),
    empty: usize,
) -> Lanes {
    let (mut of_steps, mut of_ramps) = (Lanes::ZERO, Lanes::ZERO);
    for atom in in_turn(0..from_atoms.len()) {
        of_steps = atoms[atom].mass.mul_add(table[from_atoms[atom] as usize][ORDER], of_steps);
    }
    for cell in in_turn(empty..from_cells.len()) {
        let (integrals, [step, ramp]) = (&table[from_cells[cell] as usize], ramps[cell]);
        of_steps = step.mul_add(integrals[ORDER + 1], of_steps);
        of_ramps = ramp.mul_add(integrals[ORDER + 2], of_ramps);
    }
    of_steps + of_ramps
}
