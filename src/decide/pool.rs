//! One decision over the sets of several runs, each solved with its own run's model.
//!
//! The decision file is read once for each run, so the same name may have different slots. A pooled row holds:
//!
//! 1. the first run's slots, of which those that some run lacks hold a constant;
//! 2. the run's number, from 1, as a further input;
//! 3. without names, the run's position again, which pinning an input can't change, and then that run's own row.
//!
//! So the analyses that were read for the first run apply to every row.

use super::precision::EngineError;
use super::row::{Row, RowModel};
use super::{Batch, Choice, Options, Outcome, Quantity, Solution, Solved, Solver};
use crate::error::Result;
use crate::input::Fault;
use crate::steps::Steps;
use crate::study::Query;

/// The decision, as it was read for one run.
pub struct Member<'a> {
    pub solver: &'a dyn Solver,
    pub model: &'a dyn RowModel,
    pub names: &'a [String],
    pub refinement: usize,
}

impl Member<'_> {
    fn options(&self, options: &Options) -> Options {
        Options { refinement: self.refinement, ..*options }
    }
}

pub struct Pool<'a> {
    members: Vec<Member<'a>>,
    /// The first run's, and then the name of the run's number.
    pub names: Vec<String>,
    /// For each name that every run has, its slot in each.
    shared: Vec<Vec<usize>>,
}

impl<'a> Pool<'a> {
    pub fn new(members: Vec<Member<'a>>) -> Self {
        let slots = |name: &String| -> Option<Vec<usize>> {
            members.iter().map(|member| member.names.iter().position(|known| known == name)).collect()
        };
        let shared = members[0].names.iter().filter_map(slots).collect();
        let is_taken = members.iter().flat_map(|member| member.names).any(|name| name == "run");
        let names = [members[0].names, &[if is_taken { ".run" } else { "run" }.into()]].concat();
        Self { members, names, shared }
    }

    /// The pooled form of one run's own row.
    pub fn join(&self, run: usize, Row { values: own, failure }: Row) -> Row {
        let mut values = vec![0.0; self.names.len() - 1];
        self.shared.iter().for_each(|slots| values[slots[0]] = own[slots[run]]);
        values.extend([(run + 1) as f64, run as f64].into_iter().chain(own));
        let widest = self.members.iter().map(|member| member.names.len()).max().unwrap_or(0);
        values.resize(self.names.len() + 1 + widest, 0.0);
        Row { values, failure }
    }

    pub fn run_of(&self, values: &[f64]) -> usize {
        values[self.names.len()] as usize
    }

    /// The run's own row, with any changes to the shared inputs.
    fn own(&self, values: &[f64]) -> Vec<f64> {
        let run = self.run_of(values);
        let mut own = values[self.names.len() + 1..][..self.members[run].names.len()].to_vec();
        self.shared.iter().for_each(|slots| own[slots[run]] = values[slots[0]]);
        own
    }

    /// Gives `work` the own rows of each run that has any, and returns its results in the order of `sets`.
    fn by_run<T>(
        &self,
        sets: &[&[f64]],
        mut work: impl FnMut(usize, Vec<Vec<f64>>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for run in 0..self.members.len() {
            let own: Vec<_> =
                sets.iter().filter(|set| self.run_of(set) == run).map(|set| self.own(set)).collect();
            results.push(if own.is_empty() { Vec::new() } else { work(run, own)? }.into_iter());
        }
        Ok(sets.iter().filter_map(|set| results[self.run_of(set)].next()).collect())
    }

    fn rows_by_run<T>(&self, rows: &[Row], work: impl Fn(usize, &[Row]) -> Result<Vec<T>>) -> Result<Vec<T>> {
        self.by_run(&rows.iter().map(|row| &row.values[..]).collect::<Vec<_>>(), |run, own| {
            work(run, &own.into_iter().map(|values| Row { values, failure: None }).collect::<Vec<_>>())
        })
    }

    /// Has each run's solver solve its part of the batch in the way given.
    fn solve_parts(
        &self,
        batch: &Batch,
        mut solve: impl FnMut(&dyn Solver, &Batch) -> Result<Vec<Result<Solution>>>,
    ) -> Result<Vec<Result<Solution>>> {
        let mut done = 0;
        self.by_run(&batch.sets, |run, own| {
            let (member, before) = (&self.members[run], done as f64);
            done += own.len();
            let report =
                |share: f64| (batch.report)((before + share * own.len() as f64) / batch.sets.len() as f64);
            let (sets, options) = (own.iter().map(Vec::as_slice).collect(), &member.options(batch.options));
            solve(member.solver, &Batch { sets, options, report: &report, steps: batch.steps })
        })
    }
}

impl Solver for Pool<'_> {
    fn runs_study_model(&self) -> bool {
        self.members[0].solver.runs_study_model()
    }

    fn builds_model(&self) -> bool {
        self.members[0].solver.builds_model()
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.members[0].solver.quantities()
    }

    fn choices(&self) -> Vec<Choice> {
        self.members[0].solver.choices()
    }

    fn faults(&self, values: &[f64]) -> Vec<Fault> {
        self.members[self.run_of(values)].solver.faults(&self.own(values))
    }

    fn solve(&self, values: &[f64]) -> Result<Solution> {
        self.members[self.run_of(values)].solver.solve(&self.own(values))
    }

    fn solve_batch(&self, batch: &Batch, notes: &mut Outcome) -> Result<Vec<Result<Solution>>> {
        let mut errors = Vec::new();
        let solutions = self.solve_parts(batch, |solver, part| {
            let mut own = Outcome::default();
            let solutions = solver.solve_batch(part, &mut own)?;
            errors.push(std::mem::take(&mut own.engine));
            own.warnings.retain(|warning| !notes.warnings.contains(warning));
            notes.extend(own);
            Ok(solutions)
        })?;
        notes.engine = EngineError::pooled(errors);
        Ok(solutions)
    }

    /// The decision's expressions use only names that every run has, so the first run's solver can conclude for all.
    fn conclude(&self, solved: &Solved, outcome: &mut Outcome) -> Result<()> {
        // A solver with choices of its own may add slots to a set. One without them values each input, the run too.
        let width = self.names.len() - usize::from(!self.choices().is_empty());
        let solved = Solved {
            names: &solved.names[..width],
            sets: solved.sets.iter().map(|&(values, solution)| (&values[..width], solution)).collect(),
            comparisons: solved.comparisons.clone(),
            engine: solved.engine.clone(),
        };
        self.members[0].solver.conclude(&solved, outcome)
    }
}

impl RowModel for Pool<'_> {
    fn recompute(&self, rows: &[Row], options: &Options, steps: &Steps) -> Result<Vec<Row>> {
        self.rows_by_run(rows, |run, own| {
            let member = &self.members[run];
            let again = member.model.recompute(own, &member.options(options), steps)?;
            Ok(again.into_iter().map(|row| self.join(run, row)).collect())
        })
    }

    fn answers(
        &self,
        rows: &[Row],
        queries: &[Query],
        options: &Options,
        steps: &Steps,
    ) -> Result<Vec<Vec<f64>>> {
        self.rows_by_run(rows, |run, own| {
            let member = &self.members[run];
            member.model.answers(own, queries, &member.options(options), steps)
        })
    }
}
