//! The factors of some patients' likelihood, gathered by pattern, and the questions whose answers give them.
//!
//! With G(s, t) the chance of no recurrence by s and no cancer death by t, each event of the disease is a sum of a
//! few values of G by inclusion and exclusion.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::grid::Patterns;
use crate::error::Result;
use crate::model::tumour_growth::endpoint::{Endpoint, Event, Found, Question};
use crate::model::tumour_growth::patients::Patients;
use crate::study::patients::{Cells, DiseaseEvent};

/// An answer that the disease is asked for. Times are positions among the cells' points.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Asked {
    /// G(s, t). With a site, only the deaths that follow a first recurrence there are counted.
    Joint { free: usize, alive: usize, site: Option<u8> },
    /// A first recurrence at a site by a time.
    Recurred(u8, usize),
}

/// The chance of one event in one class: a constant, plus some of the plan's answers with their signs.
pub struct Chance {
    pub constant: f64,
    pub answers: Vec<(usize, f64)>,
}

/// The log likelihood has `power` times the logarithm of the sum of its `parts`.
pub struct Factor {
    pub power: f64,
    pub parts: Range<u32>,
}

/// The patients of one pattern.
pub struct Kind {
    pub pattern: usize,
    /// In `Factors::needed`.
    pub needed: Range<u32>,
    pub factors: Range<u32>,
}

#[derive(Default)]
pub struct Factors {
    pub chances: Vec<Chance>,
    pub kinds: Vec<Kind>,
    /// Positions in `chances`.
    pub needed: Vec<u32>,
    pub factors: Vec<Factor>,
    /// A position among its kind's `needed`, and a coefficient.
    pub parts: Vec<(u32, f64)>,
    /// The part of the log likelihood that is the life table's alone.
    pub constant: f64,
}

impl Factors {
    /// With the questions to put to each class, whose answers follow each other. `classes` has each patient's.
    pub fn new(
        patients: &Patients,
        classes: &[usize],
        patterns: &mut Patterns,
    ) -> Result<(Self, Vec<Question>)> {
        let (rows, cells) = (&patients.rows.patients, Cells::new(patients.rows));
        let pattern = |row: usize| (patterns.position(&patients.features(&rows[row])), row);
        let mut order: Vec<_> = (0..rows.len()).map(pattern).collect();
        order.sort_unstable();

        let (mut all, mut events) = (Self::default(), IndexSet::new());
        let mut powers = IndexMap::new();
        for kind in order.chunk_by(|one, other| one.0 == other.0) {
            let (first_needed, first_factor) = (all.needed.len(), all.factors.len());
            for &(_, row) in kind {
                let lifetime = patients.lifetime(&rows[row])?;
                let add = |power: f64, parts: &[(DiseaseEvent, f64)]| {
                    let mut slot = |event| {
                        let chance = events.insert_full((classes[row], event)).0 as u32;
                        let known = all.needed[first_needed..].iter().position(|&other| other == chance);
                        known.unwrap_or_else(|| {
                            all.needed.push(chance);
                            all.needed.len() - 1 - first_needed
                        }) as u32
                    };
                    if let [(event, _)] = parts {
                        // These don't depend on the life table, so all patients share them.
                        *powers.entry((slot(*event), power < 0.0)).or_insert(0.0) += power;
                    } else {
                        let first = all.parts.len() as u32;
                        all.parts
                            .extend(parts.iter().map(|&(event, coefficient)| (slot(event), coefficient)));
                        all.factors.push(Factor { power, parts: first..all.parts.len() as u32 });
                    }
                };
                let constant = cells.factors(&rows[row].follow_up, |time| lifetime.hazard_by(time), add);
                all.constant += constant;
            }
            for ((slot, _), power) in powers.drain(..) {
                all.factors.push(Factor { power, parts: all.parts.len() as u32..all.parts.len() as u32 + 1 });
                all.parts.push((slot, 1.0));
            }
            let needed = first_needed as u32..all.needed.len() as u32;
            all.kinds.push(Kind {
                pattern: kind[0].0,
                needed,
                factors: first_factor as u32..all.factors.len() as u32,
            });
        }

        let mut asked = IndexSet::new();
        all.chances = events.iter().map(|&(_, event)| chance(event, &mut asked)).collect();
        for (chance, (class, _)) in all.chances.iter_mut().zip(&events) {
            chance.answers.iter_mut().for_each(|answer| answer.0 += class * asked.len());
        }
        Ok((all, asked.iter().map(|asked| asked.question(&cells.points)).collect()))
    }
}

fn chance(DiseaseEvent { after, by, site, alive }: DiseaseEvent, asked: &mut IndexSet<Asked>) -> Chance {
    let joint =
        |free, alive, site: Option<u8>| Asked::Joint { free, alive, site: site.filter(|_| free < alive) };
    let mut terms = vec![(joint(after, alive, site), 1.0)];
    if let Some(by) = by {
        terms.push((joint(by, alive, site), -1.0));
        if let Some(site) = site {
            // Put the recurrences at this site in place of those at any.
            terms.extend([(joint(after, after, None), -1.0), (joint(by, by, None), 1.0)]);
            terms.push((Asked::Recurred(site, by), 1.0));
            terms.extend((after > 0).then_some((Asked::Recurred(site, after), -1.0)));
        }
    }
    let mut chance = Chance { constant: 0.0, answers: Vec::new() };
    for (term, sign) in terms {
        match term {
            Asked::Joint { alive: 0, .. } => chance.constant += sign,
            _ => chance.answers.push((asked.insert_full(term).0, sign)),
        }
    }
    chance
}

impl Asked {
    fn question(self, points: &[f64]) -> Question {
        let curve = |event| Endpoint::Curve { event, alive: false };
        let (endpoint, time, given, site) = match self {
            Self::Recurred(site, by) => (Endpoint::FirstRecurrence(Found::AtSite(site.into())), by, 0, None),
            Self::Joint { free, alive, .. } if free == alive => (curve(Event::Recurrence), alive, 0, None),
            Self::Joint { free, alive, site } => (curve(Event::CancerDeath), alive, free, site),
        };
        let given = (given > 0).then(|| points[given]);
        Question { endpoint, group: 0, time: points[time], given, site: site.map(usize::from) }
    }
}
