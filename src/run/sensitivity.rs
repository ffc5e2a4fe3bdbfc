//! `sensitivity.csv`: what power-scaling each prior and source of data does to the parameters, the derived values
//! and the decisions' leads.

use rayon::prelude::*;
use serde::Deserialize;

use super::folder::draft::Draft;
use super::tables::sets::Sets;
use super::terms::Terms;
use crate::calibrate::{Change, Factor, Response, Standardised};
use crate::decide::Outcome;
use crate::error::Result;
use crate::output::Cell;
use crate::output::csv::{number, sheet, text};
use crate::study::Priors;

pub const SENSITIVITY: &str = "sensitivity.csv";

/// How the names of sources, and of a decision's leads, begin.
pub const PRIOR_PREFIX: &str = "prior:";
pub const DATA_PREFIX: &str = "data:";
pub const LEAD_PREFIX: &str = "lead:";

const COLUMNS: &str = "source,quantity,shift,mcse,sd_shift,sd_shift_mcse,halved,halved_mcse,doubled,doubled_mcse,\
    halved_pareto_k,doubled_pareto_k,set,note";

/// The most choices of one decision that get rows.
const MOST_LEADS: usize = 100;

/// An estimate is told from 0 once it is this many Monte Carlo errors away.
const ERRORS: f64 = 3.0;

/// In a normal model, opposite shifts of this size need data at least two sds from what the prior predicts.
const CONFLICTING_SHIFT: f64 = 1.0;

/// In a normal model, the `sd_shift` of a source that gives half of the precision.
const HALF_THE_PRECISION: f64 = -0.25;

/// What a row says of a prior and one of its own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PriorNote {
    /// It and the data pull the mean far in opposite directions.
    Conflict,
    /// It gives more of the precision than all the data do.
    WeakLikelihood,
    /// No power changes it, so its bounds are not tested.
    Flat,
}

impl PriorNote {
    /// `data` holds the responses of the same parameter to each source of data.
    fn of(factor: &Factor, own: &Response, data: &[&Response]) -> Option<Self> {
        let is_clear = |change: Change| change.value.abs() > ERRORS * change.mcse;
        let pull: f64 = data.iter().map(|one| one.shift.value).sum();
        let narrowing: f64 = data.iter().map(|one| one.sd_shift.value).sum();
        let opposed = own.shift.value.abs().min(-pull * own.shift.value.signum());
        if factor.is_flat {
            Some(Self::Flat)
        } else if opposed >= CONFLICTING_SHIFT && is_clear(own.shift) {
            Some(Self::Conflict)
        } else {
            let is_weak = own.sd_shift.value <= HALF_THE_PRECISION && narrowing > HALF_THE_PRECISION;
            (is_weak && is_clear(own.sd_shift)).then_some(Self::WeakLikelihood)
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Conflict => "conflict",
            Self::WeakLikelihood => "weak_likelihood",
            Self::Flat => "flat",
        }
    }
}

/// The columns of `sensitivity.csv` that the report uses.
#[derive(Clone, Debug, Deserialize)]
pub struct SensitivityRow {
    pub source: String,
    pub quantity: String,
    shift: Option<f64>,
    mcse: Option<f64>,
    sd_shift: Option<f64>,
    sd_shift_mcse: Option<f64>,
    halved: Option<f64>,
    doubled: Option<f64>,
    pub note: Option<PriorNote>,
}

impl SensitivityRow {
    /// The derivative of the mean, or 0 if it can't be told from that.
    pub fn clear_shift(&self) -> f64 {
        clear(self.shift, self.mcse)
    }

    /// The same, of the logarithm of the standard deviation.
    pub fn clear_sd_shift(&self) -> f64 {
        clear(self.sd_shift, self.sd_shift_mcse)
    }

    /// Whether the weights for halving and doubling the source can be trusted.
    pub fn can_reweight(&self) -> bool {
        self.halved.is_some() && self.doubled.is_some()
    }
}

fn clear(value: Option<f64>, mcse: Option<f64>) -> f64 {
    value.zip(mcse).filter(|(value, mcse)| value.abs() > ERRORS * mcse).map_or(0.0, |(value, _)| value)
}

/// The logarithm of each prior, and then of each source of data, over some of a run's sets.
pub(super) struct Sources {
    sets: Sets,
    /// The sets' positions, rising.
    draws: Vec<usize>,
    logs: Vec<(String, Vec<f64>)>,
    /// The names of the parameters that each prior is of.
    members: Vec<Vec<String>>,
}

impl Sources {
    pub fn of(priors: &Priors, (sets, values): (Sets, &[Vec<f64>]), terms: &Terms) -> Self {
        let declarations = priors.declarations();
        let of_priors = declarations.par_iter().map(|(name, slots)| {
            let logs = terms.draws.iter().map(|&draw| priors.log_density_of(slots.clone(), &values[draw]));
            (format!("{PRIOR_PREFIX}{name}"), logs.collect())
        });
        let mut logs: Vec<(String, Vec<f64>)> = of_priors.collect();
        logs.extend(terms.by_source().into_iter().map(|(name, logs)| (format!("{DATA_PREFIX}{name}"), logs)));
        let members = declarations.into_iter().map(|(_, slots)| priors.names()[slots].to_vec()).collect();
        Self { sets, draws: terms.draws.clone(), logs, members }
    }

    /// A row for each source and each quantity that varies. The quantities have a value for each of the sets at
    /// `positions`.
    fn rows(&self, positions: &[usize], quantities: &[(String, Vec<f64>)]) -> Vec<Vec<Cell>> {
        let shared = positions.iter().enumerate();
        let (in_values, in_logs): (Vec<_>, Vec<_>) =
            shared.filter_map(|(at, set)| Some((at, self.draws.binary_search(set).ok()?))).unzip();
        let pick = |values: &[f64], kept: &[usize]| kept.iter().map(|&at| values[at]).collect::<Vec<_>>();
        let quantities: Vec<_> = quantities
            .iter()
            .filter_map(|(name, values)| Some((name, Standardised::of(&pick(values, &in_values))?)))
            .collect();
        if quantities.is_empty() {
            return Vec::new();
        }
        let respond = |(_, logs): &(String, Vec<f64>)| {
            let factor = Factor::of(&pick(logs, &in_logs));
            let responses: Vec<_> = quantities.iter().map(|(_, values)| factor.response(values)).collect();
            (factor, responses)
        };
        let found: Vec<_> = self.logs.par_iter().map(respond).collect();

        let mut rows = Vec::new();
        for (source, (factor, responses)) in found.iter().enumerate() {
            for (at, (&(name, _), response)) in quantities.iter().zip(responses).enumerate() {
                let note = self.members.get(source).filter(|own| own.contains(name)).and_then(|_| {
                    let data: Vec<_> = found[self.members.len()..].iter().map(|(_, all)| &all[at]).collect();
                    PriorNote::of(factor, response, &data)
                });
                let changes = [response.shift, response.sd_shift].into_iter().chain(response.reweighted);
                let numbers = changes.flat_map(|change| [change.value, change.mcse]).chain(factor.pareto_k);
                let mut cells = vec![text(&self.logs[source].0), text(name)];
                cells.extend(numbers.map(number));
                cells.extend([text(self.sets), text(note.map_or("", PriorNote::name))]);
                rows.push(cells);
            }
        }
        rows
    }
}

/// The table, while a run's decisions are added to it.
pub struct Sensitivity {
    rows: Vec<Vec<Cell>>,
    /// Over the sets that decisions are solved on.
    deciding: Sources,
}

impl Sensitivity {
    /// `quantities` have a value for every posterior draw. Decisions are over the `accepted` sets, if there are any.
    pub(super) fn new(
        posterior: Sources,
        accepted: Option<Sources>,
        quantities: &[(String, Vec<f64>)],
    ) -> Self {
        let all: Vec<_> = (0..quantities.first().map_or(0, |(_, values)| values.len())).collect();
        Self { rows: posterior.rows(&all, quantities), deciding: accepted.unwrap_or(posterior) }
    }

    /// For a decision that was solved on the run's sets.
    pub fn add_leads(&mut self, decision: &str, outcome: &Outcome) {
        let named = |(key, values): (&str, Vec<f64>)| {
            (format!("{LEAD_PREFIX}{decision}{}{key}", if key.is_empty() { "" } else { "/" }), values)
        };
        let leads: Vec<_> = outcome.leads().take(MOST_LEADS).map(named).collect();
        self.rows.extend(self.deciding.rows(outcome.solved_sets(), &leads));
    }

    pub fn save(self, draft: &Draft) -> Result<()> {
        draft.write_csv(SENSITIVITY, &sheet(COLUMNS.split(','), self.rows))
    }
}
