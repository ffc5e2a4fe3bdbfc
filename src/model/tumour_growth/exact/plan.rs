//! Everything about a list of questions that doesn't depend on the parameters. `planner` works it out once.

use std::ops::Range;
use std::sync::Arc;

use super::bins::{Bins, Passed};
use super::control::LinePlan;
use super::course::CoursePlan;
use super::death::{self, OutputTimes};
use super::flow::Flow;
use super::integrals::Pieces;
use super::lead_time::Transfer;
use super::sequences::ReachableLine;
use super::stratum::Weights;
use super::totals::TotalWeights;
use crate::model::tumour_growth::endpoint::Found;
use crate::model::tumour_growth::numbers::Number;

pub struct Plan {
    /// How many answers its readings add to.
    pub width: usize,
    pub growth_pieces: Pieces,
    pub deaths: death::Plan,
    pub courses: Vec<CoursePlan>,
    pub lines: Vec<LinePlan>,
    pub cohorts: Vec<CohortPlan>,
}

pub struct CohortPlan {
    pub flow: Flow,
    /// The stays that begin at time 0 and can recur, each with its position in `Plan::courses`.
    pub first: Vec<(usize, usize)>,
    /// The stays of those who enter the model on a line of treatment, each with its position in `Plan::lines`. Empty
    /// unless their progression is asked for.
    pub first_lines: Vec<(usize, usize)>,
    /// The lines that count towards the totals.
    pub lines: Vec<ReachableLine>,
    pub transfers: Vec<Transfer>,
    pub timeline: Bins,
    /// The cells of the timeline that end before anybody in the flow can recur.
    pub empty_cells: usize,
    pub output_times: Arc<OutputTimes>,
    pub readings: Vec<Reading>,
    pub has_totals: bool,
    /// Whether the flow holds only those who are free of recurrence at some time.
    pub is_conditional: bool,
}

/// One stratum's part in one answer.
pub struct Reading {
    pub question: usize,
    pub share: Number,
    /// The stratum's part in the answer if there were no cancer.
    pub whole: f64,
    pub readout: Readout,
}

pub enum Readout {
    /// For each of `CohortPlan::first`, an edge of its course.
    RecurrenceFree {
        edges: Vec<usize>,
        /// For each of `CohortPlan::first_lines`, how many of its line's atoms and cells have passed.
        lines: Vec<Passed>,
    },
    /// For each of `CohortPlan::first`, how many of its course's atoms and cells have passed.
    FirstRecurrence {
        found: Found,
        passed: Vec<Passed>,
    },
    /// The timeline's bins so far.
    NotDistant {
        atoms: Range<usize>,
        cells: Range<usize>,
    },
    NotDead {
        output_time: usize,
    },
    /// For each of `CohortPlan::first`, weights on its course's bins.
    Cure {
        weights: Vec<Weights>,
    },
    /// Weights on the timeline's bins.
    LifeYears {
        weights: Weights,
    },
    /// Weights on the cancer deaths in the timeline's bins.
    Deaths {
        weights: Weights,
    },
    Cured,
    /// The probability of the cohort's condition.
    Condition,
    Total(TotalWeights),
}
