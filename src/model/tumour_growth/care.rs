//! The parts of clinical management: work-ups, treatments, and the rules that assign them.

use super::constants::{SITES, SIZES, Size};
use super::lines::{Line, Period};
use super::numbers::Number;
use crate::study::spell_sex;

/// The treatment that a rule names to give none.
pub const NO_TREATMENT: &str = "none";

/// The cost and the loss of QALYs of a single event.
#[derive(Clone, Copy)]
pub struct OneOffCost {
    pub cost: Number,
    /// In QALYs.
    pub disutility: Number,
}

/// Tests at the start of a phase. A tumour found sends the patient to `restage`, to start again.
pub struct WorkUp {
    pub tests: Vec<usize>,
    pub uptake: Number,
    pub restage: usize,
}

pub struct Decline {
    /// By the number of earlier treatments; the last serves all larger numbers.
    pub shares: Vec<Number>,
    pub phase: usize,
}

impl Decline {
    pub fn share(&self, earlier: usize) -> Number {
        self.shares[earlier.min(self.shares.len() - 1)]
    }
}

pub struct Treatment {
    pub name: String,
    pub growth: Number,
    pub death: Number,
    /// Added to the log odds that any tumour is left.
    pub start: Number,
    /// By phase, where the treatment has a start of its own.
    pub starts: Vec<Option<Start>>,
    pub one_off: OneOffCost,
    /// Empty unless `growth` wanes.
    pub periods: Vec<Period>,
    /// Set if the treatment has a `control`, which makes it a line of treatment.
    pub line: Option<Line>,
}

/// The numbers that meet a condition: a union of half-open intervals [from, below).
pub struct Allowed(pub Vec<(f64, f64)>);

impl Allowed {
    pub fn holds(&self, value: f64) -> bool {
        self.0.iter().any(|&(from, below)| (from..below).contains(&value))
    }

    pub fn bounds(&self) -> impl Iterator<Item = f64> {
        self.0.iter().flat_map(|&(from, below)| [from, below]).filter(|bound| bound.is_finite())
    }
}

/// A treatment rule. Its conditions on things that never change are in `Person::eligible`.
pub struct Rule {
    pub phases: Vec<usize>,
    pub age: Option<Allowed>,
    pub earlier: Option<Allowed>,
    pub sizes: Option<[bool; SIZES]>,
    /// Each with its share.
    pub treatments: Vec<(Number, Option<usize>)>,
    pub schedule: Option<usize>,
}

/// A rule's conditions on what doesn't change with time: sex and features.
#[derive(Default)]
pub struct Eligibility {
    pub sexes: Option<Vec<String>>,
    pub features: Vec<(String, Allowed)>,
    pub needs_age: bool,
}

impl Eligibility {
    /// Whether a person meets the conditions; `None` if that depends on something not given for the person.
    pub fn of(&self, sex: Option<&str>, feature: impl Fn(&str) -> Option<f64>) -> Option<bool> {
        let sex = self.sexes.iter().map(|sexes| Some(sexes.contains(&spell_sex(sex?))));
        let features = self.features.iter().map(|(name, allowed)| Some(allowed.holds(feature(name)?)));
        let age = self.needs_age.then(|| feature("age").map(|_| true));
        let answers: Vec<_> = sex.chain(features).chain(age).collect();
        if answers.contains(&Some(false)) { Some(false) } else { (!answers.contains(&None)).then_some(true) }
    }
}

/// A patient who is about to enter a phase.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arrival {
    pub phase: usize,
    /// The number of earlier treatments, up to `Structure::most_earlier`.
    pub earlier: usize,
    /// `None` at entry.
    pub size: Option<Size>,
    /// The schedule, treatment and status that a group's entry sets for its first phase, in place of the rules.
    pub schedule: Option<usize>,
    pub treatment: Option<Option<usize>>,
    pub status: Option<usize>,
}

impl Arrival {
    /// The same patient, restaged to another phase.
    pub fn sent_to(&self, phase: usize) -> Self {
        Self { phase, earlier: self.earlier, size: self.size, ..Self::default() }
    }
}

/// The distribution of the tumours' states after treatment.
#[derive(Clone, Copy, PartialEq)]
pub struct Start {
    pub absent: Number,
    pub dormant: Number,
    /// Micro on this site, dormant on the others.
    pub micro: [Number; SITES],
}
