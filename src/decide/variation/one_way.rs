//! One-way analysis: scans each input's range, and finds where the recommendation changes.
//!
//! The scan has equal steps on each side of the central value. Where two neighbouring values have different
//! recommendations, the leads are interpolated to their crossing (regula falsi), and a value is tried on each side
//! of it. Bisection joins in if that is slow. A change that is undone within one step of the scan is missed. The
//! crossing's errors are those of the lead there, divided by its slope (the delta method).

use super::input::{Input, Slot, Spread};
use super::pinning::{BaseChoice, SOLUTIONS, Standing, Subsample, Trial};
use crate::decide::basis::Basis;
use crate::decide::precision::Estimate;
use crate::error::Result;

/// Up to this many inputs are scanned in at least 4 steps on each side, and more in at least 2.
const FEW_INPUTS: usize = 8;
const MOST_STEPS: usize = 8;

/// Crossings are refined for this many choices. The rest are interpolated between the values tried.
const CHOICES_REFINED: usize = 50;

/// The width at which refinement stops, as a share of the crossing or of the range, whichever is less.
const TOLERANCE: f64 = 2e-3;
const MOST_ROUNDS: usize = 24;

/// The rounds before bisection joins in.
const INTERPOLATED_ROUNDS: usize = 2;

/// How often the gap between a value that can be solved and one that can't is halved.
const EDGE_ROUNDS: usize = 5;

pub struct OneWay<'a> {
    pub scans: Vec<Scan<'a>>,
    /// A sentence on the sets that were used.
    pub method: String,
}

pub struct Scan<'a> {
    pub input: &'a Input,
    slot: Slot,
    pub spread: Spread,
    /// In increasing order, from one end of the range to the other.
    pub trials: Vec<(f64, Trial)>,
}

pub struct Switch {
    pub at: Estimate,
    /// What is recommended on the side of the central value, and beyond.
    pub from: usize,
    pub to: usize,
    /// Whether `to` is recommended at higher values.
    pub is_upward: bool,
    /// The values tried on each side.
    bracket: [f64; 2],
}

pub fn scan<'a>(
    basis: &Basis,
    choices: &[BaseChoice],
    inputs: &'a [Input],
    sets: Option<usize>,
) -> Result<OneWay<'a>> {
    let fewest = if inputs.len() <= FEW_INPUTS { 4 } else { 2 };
    let steps = (SOLUTIONS / (2 * inputs.len() * basis.rows.len())).clamp(fewest, MOST_STEPS);
    let subsample = Subsample::new(basis, choices, sets, inputs.len() * (2 * steps + 1))?;
    let mut scans = Vec::new();
    for input in inputs {
        let slot = input.slot(basis)?;
        scans.push(Scan { input, spread: input.spread(&slot, basis), slot, trials: Vec::new() });
    }
    let mut wanted: Vec<_> = scans.iter().map(|scan| grid(&scan.spread, steps)).collect();
    for round in 0..=MOST_ROUNDS {
        let pins = scans.iter().zip(&wanted);
        let pins = pins.flat_map(|(scan, values)| values.iter().map(move |&value| vec![(&scan.slot, value)]));
        let mut trials = subsample.trials(&pins.collect::<Vec<_>>())?.into_iter();
        for (scan, values) in scans.iter_mut().zip(wanted) {
            scan.trials.extend(values.into_iter().zip(trials.by_ref()));
            scan.trials.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        wanted = scans.iter().map(|scan| scan.next_values(choices, round, subsample.is_whole())).collect();
        if wanted.iter().all(Vec::is_empty) {
            break;
        }
    }
    Ok(OneWay { scans, method: subsample.describe() })
}

fn grid(&Spread { central, range: [low, high], .. }: &Spread, steps: usize) -> Vec<f64> {
    let middle = if low < central && central < high { central } else { low.midpoint(high) };
    let side = |end: f64| (0..steps).map(move |step| end + (middle - end) * step as f64 / steps as f64);
    side(low).chain([middle]).chain(side(high)).collect()
}

impl Scan<'_> {
    /// The values that could be solved, with the standing of the choice at position `at`.
    pub fn standings(&self, at: usize) -> Vec<(f64, &Standing)> {
        self.trials.iter().filter_map(|(value, trial)| Some((*value, trial.standings.get(at)?))).collect()
    }

    /// The change of recommendation that is nearest the central value.
    pub fn switch(&self, at: usize, choice: &BaseChoice) -> Option<Switch> {
        self.switches(at, choice)
            .min_by(|a, b| self.distance(a.at.value).total_cmp(&self.distance(b.at.value)))
    }

    pub fn distance(&self, value: f64) -> f64 {
        (value - self.spread.central).abs()
    }

    /// The nearest change below the central value, and the nearest above it.
    fn switches(&self, at: usize, choice: &BaseChoice) -> impl Iterator<Item = Switch> {
        let standings = self.standings(at);
        let changes = standings.windows(2).filter(|pair| pair[0].1.best != pair[1].1.best);
        let (below, above): (Vec<_>, Vec<_>) = changes.partition(|pair| pair[1].0 <= self.spread.central);
        let below = below.last().and_then(|pair| crossing(pair[1], pair[0], choice));
        below.into_iter().chain(above.first().and_then(|pair| crossing(pair[0], pair[1], choice)))
    }

    fn next_values(&self, choices: &[BaseChoice], round: usize, has_all_sets: bool) -> Vec<f64> {
        let range = self.spread.range[1] - self.spread.range[0];
        let mut values = Vec::new();
        for (at, choice) in choices.iter().enumerate().take(CHOICES_REFINED) {
            let nearest = self.switch(at, choice).map_or(0.0, |switch| self.distance(switch.at.value));
            for Switch { at: root, bracket: [low, high], .. } in self.switches(at, choice) {
                let tolerance = TOLERANCE * root.value.abs().max(1e-5 * range).min(range);
                let tolerance = if has_all_sets { tolerance } else { tolerance.max(root.mcse) };
                let closest = self.distance(self.spread.central.max(low).min(high));
                if high - low > tolerance && closest <= nearest {
                    let margin = (high - low) / 32.0;
                    let around = [root.value - margin, root.value + margin];
                    values.extend(around.into_iter().filter(|&value| low < value && value < high));
                    values.extend((round >= INTERPOLATED_ROUNDS).then_some(low.midpoint(high)));
                }
            }
        }
        if round < EDGE_ROUNDS {
            let edges = self.trials.windows(2);
            let edges = edges.filter(|pair| pair[0].1.standings.is_empty() != pair[1].1.standings.is_empty());
            values.extend(edges.map(|pair| pair[0].0.midpoint(pair[1].0)));
        }
        values.sort_by(f64::total_cmp);
        values.dedup();
        values.retain(|value| self.trials.iter().all(|(tried, _)| tried != value));
        values
    }
}

/// Where the best alternative at `near` is first overtaken on the way to `far`, by linear interpolation.
fn crossing(near: (f64, &Standing), far: (f64, &Standing), choice: &BaseChoice) -> Option<Switch> {
    let from = near.1.best;
    let gap = |standing: &Standing, to: usize| standing.leads[to].value - standing.leads[from].value;
    let fall = |to: usize| gap(near.1, to) - gap(far.1, to);
    let share = |to: usize| if fall(to) > 0.0 { gap(near.1, to) / fall(to) } else { 0.5 };
    let overtakers = (0..choice.labels.len()).filter(|&to| to == far.1.best || gap(far.1, to) < 0.0);
    let to = overtakers.min_by(|&a, &b| share(a).total_cmp(&share(b)))?;
    let per_lead = if fall(to) > 0.0 { (far.0 - near.0).abs() / fall(to) } else { 0.0 };
    let error = |standing: &Standing| standing.leads[to].mcse.hypot(standing.leads[from].mcse);
    let at = Estimate {
        value: near.0 + share(to) * (far.0 - near.0),
        mcse: per_lead * (error(near.1) + share(to) * (error(far.1) - error(near.1))),
        engine_error: per_lead * choice.engine.of(|errors| errors[from] - errors[to]),
    };
    Some(Switch { at, from, to, is_upward: far.0 > near.0, bracket: [near.0.min(far.0), near.0.max(far.0)] })
}
