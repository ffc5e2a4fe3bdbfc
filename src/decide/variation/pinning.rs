//! Solves a decision again with some inputs pinned, and estimates the recommendation's mean leads.
//!
//! Every pinning uses the same evenly spaced subsample of the sets, so a lead is a smooth function of the pinned
//! value. The unpinned lead, whose mean over all the sets is known, is a control variate. This is the textbook
//! regression estimator of double sampling: with pinned leads P and unpinned leads U in the subsample, and β the
//! slope of P on U, the estimate is mean(P) + β (mean of U in all sets − mean(U)). Its squared Monte Carlo error is
//! that of the mean residual, plus β² times that of the mean of U in all sets.

use super::input::Slot;
use crate::decide::basis::Basis;
use crate::decide::precision::{EngineError, Estimate, mcse};
use crate::decide::row::Row;
use crate::decide::{Options, Outcome, driver};
use crate::error::Result;
use crate::math::stats::{evenly, mean, variance};
use crate::readable::counted;

/// How many solutions an analysis aims at, and the fewest sets that it takes for each pinning.
pub const SOLUTIONS: usize = 16_000;
const FEWEST_SETS: usize = 48;

/// The most rows in one batch, and the most numbers in their solutions.
const BATCH_ROWS: usize = 8192;
const BATCH_NUMBERS: usize = 4_000_000;

/// How far from 1 shares may sum by rounding.
const ROUNDING: f64 = 1e-9;

pub type Pin<'a> = (&'a Slot, f64);

/// One of the decision's choices, as it was made with nothing pinned.
pub struct BaseChoice {
    /// Its position among the outcome's assessments.
    pub index: usize,
    pub context: String,
    key: String,
    pub labels: Vec<String>,
    pub unit: &'static str,
    pub recommended: usize,
    /// The recommendation's mean lead over each alternative.
    pub leads: Vec<Estimate>,
    pub engine: EngineError,
}

/// Those with more than one alternative.
pub fn choices(outcome: &Outcome) -> Vec<BaseChoice> {
    let contested = outcome.assessments.iter().enumerate().filter(|(_, one)| one.labels.len() > 1);
    let choices = contested.map(|(index, one)| BaseChoice {
        index,
        context: one.context.clone(),
        key: one.key.clone(),
        labels: one.labels.clone(),
        unit: one.unit,
        recommended: one.comparison.recommended,
        leads: (0..one.labels.len()).map(|rival| one.comparison.lead_over(rival)).collect(),
        engine: one.comparison.engine.clone(),
    });
    choices.collect()
}

impl BaseChoice {
    /// For summary.csv.
    pub fn key(&self, name: &str) -> String {
        if self.key.is_empty() { name.into() } else { format!("{}/{name}", self.key) }
    }

    /// " for CONTEXT", to follow a noun.
    pub fn for_context(&self) -> String {
        if self.context.is_empty() { String::new() } else { format!(" for {}", self.context) }
    }

    pub fn label(&self) -> &str {
        &self.labels[self.recommended]
    }

    /// The best of the other alternatives, given the recommendation's lead over each.
    pub fn rival(&self, leads: &[Estimate]) -> usize {
        let others = (0..leads.len()).filter(|&other| other != self.recommended);
        others.min_by(|&a, &b| leads[a].value.total_cmp(&leads[b].value)).unwrap_or(0)
    }

    /// The lead over that rival.
    pub fn lead(&self, leads: &[Estimate]) -> Estimate {
        leads[self.rival(leads)]
    }

    pub fn axis_label(&self) -> String {
        format!("Lead over the best other choice ({})", self.unit)
    }
}

/// For each choice, the value of each alternative in one set, less an amount common to them. Larger is better.
pub type Merits = Vec<Vec<f64>>;

/// One choice under one pinning.
pub struct Standing {
    /// The unpinned recommendation's mean lead over each alternative.
    pub leads: Vec<Estimate>,
    /// The alternative with the best mean, and the share of the subsample in which nothing beats it.
    pub best: usize,
    pub probability: f64,
}

pub struct Trial {
    /// One for each choice; none if under half of the sets could be solved.
    pub standings: Vec<Standing>,
    pub failure: Option<String>,
}

/// Solves pinned copies of some rows.
pub struct Pinner<'a> {
    basis: &'a Basis<'a>,
    choices: &'a [BaseChoice],
    rows: Vec<&'a Row>,
}

impl<'a> Pinner<'a> {
    pub fn new(basis: &'a Basis<'a>, choices: &'a [BaseChoice], sets: usize) -> Self {
        Self { basis, choices, rows: evenly(&basis.rows, sets).collect() }
    }

    /// `summarise` gets each pinning's merits, or the reason for a failure, set by set.
    pub fn solve<T>(
        &self,
        pinnings: &[Vec<Pin>],
        summarise: impl Fn(Vec<Result<Merits, String>>) -> T,
    ) -> Result<Vec<T>> {
        let Basis { solver, model, steps, progress, .. } = self.basis;
        let options = Options { repeats: true, ..*self.basis.options };
        let declared = solver.choices();
        let merits = |values: &[Vec<f64>]| -> Merits {
            let of = |choice: &BaseChoice| -> Vec<f64> {
                let is_cost = declared.get(choice.index).is_some_and(|choice| !choice.larger_is_better);
                values[choice.index].iter().map(|&value| if is_cost { -value } else { value }).collect()
            };
            self.choices.iter().map(of).collect()
        };
        let batch = (BATCH_NUMBERS / solver.quantities().len().max(1)).clamp(2, BATCH_ROWS);
        let mut summaries = Vec::new();
        for group in pinnings.chunks((batch / self.rows.len()).max(1)) {
            progress.update("Pinning inputs", summaries.len() as f64 / pinnings.len() as f64, "");
            let pinned: Vec<_> =
                group.iter().flat_map(|pins| self.rows.iter().map(move |row| pin(row, pins))).collect();
            let mut results = Vec::new();
            for pinned in pinned.chunks(batch) {
                let mut rows = model.recompute(pinned, &options, steps)?;
                for (row, pinned) in rows.iter_mut().zip(pinned).filter(|pair| pair.1.failure.is_some()) {
                    row.failure.clone_from(&pinned.failure);
                }
                let notes = &mut Outcome::default();
                let solutions = driver::solve_rows(*solver, &rows, &options, &|_| (), steps, notes)?;
                results.extend(solutions.into_iter().zip(pinned).map(|(solution, pinned)| match solution {
                    Ok(solution) => Ok(merits(&solution.relative_values)),
                    Err(error) => Err(pinned.failure.clone().unwrap_or_else(|| error.to_string())),
                }));
            }
            let mut results = results.into_iter();
            summaries
                .extend(group.iter().map(|_| summarise(results.by_ref().take(self.rows.len()).collect())));
        }
        Ok(summaries)
    }
}

/// The row with the pinned values. The other members of a pinned share keep their proportions.
fn pin(row: &Row, pins: &[Pin]) -> Row {
    let mut row = row.clone();
    for &(slot, value) in pins {
        row.values[slot.own] = value;
    }
    for (slot, _) in pins.iter().filter(|(slot, _)| !slot.shares.is_empty()) {
        let (pinned, others): (Vec<usize>, Vec<usize>) =
            slot.shares.iter().partition(|&&member| pins.iter().any(|(slot, _)| slot.own == member));
        let total = |members: &[usize]| members.iter().map(|&member| row.values[member]).sum::<f64>();
        let (left, held) = (1.0 - total(&pinned), total(&others));
        if left < -ROUNDING || (held <= 0.0 && left > ROUNDING) {
            row.failure = Some("the pinned shares can't sum to 1 with the others".into());
        } else if held > 0.0 {
            others.iter().for_each(|&member| row.values[member] *= left.max(0.0) / held);
        }
    }
    row
}

/// "3 of 64 sets could not be solved (the first: …)"
pub fn describe_failures(results: &[Result<Merits, String>]) -> Option<String> {
    let first = results.iter().find_map(|result| result.as_ref().err())?;
    let failed = results.iter().filter(|result| result.is_err()).count();
    Some(format!("{failed} of {} could not be solved (the first: {first})", counted(results.len(), "set")))
}

/// Estimates mean leads over all the sets from a subsample.
pub struct Subsample<'a> {
    pinner: Pinner<'a>,
    unpinned: Vec<Result<Merits, String>>,
}

impl<'a> Subsample<'a> {
    /// Unless the file gives `sets`, the size follows from how many `pinnings` are planned.
    pub fn new(
        basis: &'a Basis<'a>,
        choices: &'a [BaseChoice],
        sets: Option<usize>,
        pinnings: usize,
    ) -> Result<Self> {
        let pinner = Pinner::new(basis, choices, sets.unwrap_or((SOLUTIONS / pinnings).max(FEWEST_SETS)));
        let unpinned = pinner.solve(&[Vec::new()], |results| results)?.remove(0);
        Ok(Self { pinner, unpinned })
    }

    pub fn is_whole(&self) -> bool {
        self.unpinned.len() == self.pinner.basis.rows.len()
    }

    /// A sentence for a caption.
    pub fn describe(&self) -> String {
        let all = counted(self.pinner.basis.rows.len(), "set");
        match self.is_whole() {
            true => format!("Each value is pinned in {all}."),
            false => format!(
                "Each value is pinned in {} of the {all}, and the means are adjusted to them all.",
                self.unpinned.len()
            ),
        }
    }

    pub fn trials(&self, pinnings: &[Vec<Pin>]) -> Result<Vec<Trial>> {
        self.pinner.solve(pinnings, |results| {
            let pairs = results.iter().zip(&self.unpinned);
            let pairs: Vec<_> = pairs
                .filter_map(|(pinned, unpinned)| Some([pinned.as_ref().ok()?, unpinned.as_ref().ok()?]))
                .collect();
            let choices = self.pinner.choices.iter().enumerate().filter(|_| 2 * pairs.len() >= results.len());
            Trial {
                standings: choices.map(|(at, choice)| standing(choice, at, &pairs)).collect(),
                failure: describe_failures(&results),
            }
        })
    }
}

/// `pairs` has each set's merits, pinned and unpinned. `at` is the choice's position in them.
fn standing(choice: &BaseChoice, at: usize, pairs: &[[&Merits; 2]]) -> Standing {
    let lead = |(rival, whole): (usize, &Estimate)| {
        let [pinned, unpinned] = [0, 1].map(|side: usize| -> Vec<f64> {
            pairs.iter().map(|pair| pair[side][at][choice.recommended] - pair[side][at][rival]).collect()
        });
        adjusted_mean(&pinned, &unpinned, whole)
    };
    let leads: Vec<_> = choice.leads.iter().enumerate().map(lead).collect();
    let best = if choice.lead(&leads).value < 0.0 { choice.rival(&leads) } else { choice.recommended };
    let wins = pairs.iter().filter(|[pinned, _]| pinned[at].iter().all(|&other| other <= pinned[at][best]));
    Standing { leads, best, probability: wins.count() as f64 / pairs.len() as f64 }
}

/// The regression estimate of the mean of `values`, given that the mean of `control` is `whole`.
fn adjusted_mean(values: &[f64], control: &[f64], whole: &Estimate) -> Estimate {
    let (centre, control_centre) = (mean(values), mean(control));
    let products: f64 = values.iter().zip(control).map(|(y, x)| (y - centre) * (x - control_centre)).sum();
    let slope = products / (variance(control) * (control.len() - 1) as f64);
    let slope = if slope.is_finite() && control.iter().any(|&x| x != control[0]) { slope } else { 0.0 };
    let residuals: Vec<_> = values.iter().zip(control).map(|(y, x)| y - slope * x).collect();
    let is_constant = values.iter().all(|&value| value == values[0]);
    Estimate {
        value: centre + slope * (whole.value - control_centre),
        mcse: if is_constant { 0.0 } else { mcse(&residuals).hypot(slope * whole.mcse) },
        engine_error: whole.engine_error,
    }
}
