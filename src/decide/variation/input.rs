//! The inputs that can be pinned, and their ranges.

use std::sync::{Arc, OnceLock};

use crate::decide::Solver;
use crate::decide::basis::Basis;
use crate::decide::sources::Sources;
use crate::error::{Error, Result};
use crate::input::{Place, Scope, unknown};
use crate::math::random::stream;
use crate::math::stats::Summary;
use crate::model::Problem;
use crate::study::Priors;

/// How many draws a prior's range is taken from.
const PRIOR_DRAWS: u64 = 20_000;

/// The run's priors or the decision's, with draws that are made when first needed.
struct PriorSample {
    priors: Priors,
    draws: OnceLock<Vec<Vec<f64>>>,
}

impl PriorSample {
    fn summary(&self, index: usize) -> Summary {
        let draw = |draw| self.priors.set(&self.priors.draw(&mut stream(0, "prior range", &[draw])));
        let draws = self.draws.get_or_init(|| (0..PRIOR_DRAWS).map(draw).collect());
        Summary::of(&draws.iter().map(|set| set[index]).collect::<Vec<_>>())
    }

    /// The positions of the shares that sum to 1 with this one, itself included; none if it isn't a share.
    fn shares(&self, index: usize) -> Vec<usize> {
        let name = &self.priors.names()[index];
        let declared = name.match_indices('.').filter_map(|(dot, _)| self.priors.shares(&name[..dot]));
        let mut members = declared.map(|members| members.iter().map(|member| member.1).collect::<Vec<_>>());
        members.find(|members| members.contains(&index)).unwrap_or_default()
    }
}

/// A parameter of the run or of the decision.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    /// As written in the file.
    pub range: Option<[f64; 2]>,
    pub is_calibrated: bool,
    pub is_fixed: bool,
    /// The names of the shares that sum to 1 with it, its own included.
    pub shares: Vec<String>,
    prior: Arc<PriorSample>,
    /// Its position in `prior`.
    index: usize,
}

/// Where an input is in the rows of a solved decision.
pub struct Slot {
    pub own: usize,
    pub shares: Vec<usize>,
}

/// The values that an input is varied over.
pub struct Spread {
    /// The median of the sets.
    pub central: f64,
    /// 0 for a fixed input.
    pub sd: f64,
    pub range: [f64; 2],
}

impl Input {
    pub fn slot(&self, basis: &Basis) -> Result<Slot> {
        let find = |name: &String| {
            let slot = basis.names.iter().position(|known| known == name);
            slot.ok_or_else(|| {
                Error::input(self.prior.priors.place(self.index), "can't be pinned, as not every run has it")
            })
        };
        Ok(Slot { own: find(&self.name)?, shares: self.shares.iter().map(find).collect::<Result<_>>()? })
    }

    /// From the sets, or from the prior if the sets all have one value.
    pub fn spread(&self, slot: &Slot, basis: &Basis) -> Spread {
        let values = basis.rows.iter().map(|row| row.values[slot.own]).filter(|value| value.is_finite());
        let sets = Summary::of(&values.collect::<Vec<_>>());
        let Summary { sd, lower, upper, .. } =
            if sets.sd > 0.0 || self.is_fixed { sets } else { self.prior.summary(self.index) };
        Spread { central: sets.median, sd, range: self.range.unwrap_or([lower, upper]) }
    }

    pub fn check(&self, value: f64, place: &Place) -> Result<()> {
        if !value.is_finite() {
            return Err(place.error(format!("has {value}; an input can be pinned only at a finite number")));
        }
        if !self.shares.is_empty() && !(0.0..=1.0).contains(&value) {
            return Err(place.error(format!("has {value}; `{}` is a share, from 0 to 1", self.name)));
        }
        Ok(())
    }
}

/// Every name that a decision file might try to pin.
pub struct Catalogue {
    /// With the input, or why it can't be pinned.
    entries: Vec<(String, Result<Input, &'static str>)>,
}

impl Catalogue {
    pub fn new(solver: &dyn Solver, sources: &Sources, scope: &Scope, problem: Option<&Problem>) -> Self {
        let refused = |names: &[String], why| names.iter().map(|name| (name.clone(), Err(why))).collect();
        if let Some((columns, _)) = solver.own_sets() {
            let why = "it is a column of a table, whose costs and effects can't be computed again";
            return Self { entries: refused(columns, why) };
        }
        let runs_model = sources.asks_model() || solver.runs_study_model();
        let mut entries = Vec::new();
        let of_run = problem.map(|problem| (&problem.study.priors, Some(problem)));
        for (priors, run) in of_run.into_iter().chain([(sources.own_priors(), None)]) {
            let prior = Arc::new(PriorSample { priors: priors.clone(), draws: OnceLock::new() });
            let first = entries.len();
            let model_uses = |index| runs_model && run.is_some_and(|run| run.scope.is_used_directly(index));
            let is_used = |index: usize| scope.is_used(first + index) || model_uses(index);
            for (index, name) in priors.names().iter().enumerate() {
                let (shares, is_fixed) = (prior.shares(index), !priors.free().contains(&index));
                let is_built_in = model_uses(index) || (run.is_some() && solver.builds_model());
                let entry = if !is_used(index) && !shares.iter().copied().any(is_used) {
                    Err("the decision doesn't use it")
                } else if is_fixed && is_built_in {
                    Err(
                        "it is a fixed parameter of the run, and is built into the model; change it in the priors \
                         and calibrate again, or give the decision a parameter of its own to use in its place",
                    )
                } else {
                    Ok(Input {
                        name: name.clone(),
                        range: None,
                        is_calibrated: run.is_some() && !is_fixed,
                        is_fixed,
                        shares: shares.iter().map(|&member| priors.names()[member].clone()).collect(),
                        prior: Arc::clone(&prior),
                        index,
                    })
                };
                entries.push((name.clone(), entry));
            }
        }
        let why = "it is a derived value; pin the parameters that it comes from";
        let derived: Vec<_> = refused(sources.derived_names(), why);
        entries.extend(derived);
        Self { entries }
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.entries.iter().filter_map(|(_, entry)| entry.as_ref().ok())
    }

    /// The uncertain inputs that the decision uses.
    pub fn uncertain(&self) -> Vec<Input> {
        self.inputs().filter(|input| !input.is_fixed).cloned().collect()
    }

    pub fn find(&self, name: &str, place: &Place) -> Result<Input> {
        match self.entries.iter().find(|(known, _)| known == name) {
            Some((_, Ok(input))) => Ok(input.clone()),
            Some((_, Err(why))) => Err(place.error(format!("`{name}` can't be pinned: {why}"))),
            None => Err(place.error(unknown("input", name, self.inputs().map(|input| &input.name)))),
        }
    }
}
