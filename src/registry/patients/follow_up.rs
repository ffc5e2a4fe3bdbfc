//! Adjustments to one patient's follow-up: for a recurrence, for a calendar period, and for several rows.

use super::groups::Group;
use super::kaplan_meier::TIED;
use super::repeats::ADJOINING;
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::readable::figure;
use crate::study::patients::{Ending, FollowUp, Patient};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Adjustment {
    /// The last contact was moved to a later recurrence.
    AliveAtRecurrence,
    /// Follow-up without a recurrence ran past death or the last contact.
    RecurrenceCut,
}

/// Makes a recurrence agree with the death or last contact, and says what that took.
pub fn add_recurrence(
    follow_up: &mut FollowUp,
    mut recurrence: Ending,
    includes_death: bool,
) -> Result<Option<Adjustment>, String> {
    let (death, mut adjustment) = (&mut follow_up.death, None);
    if recurrence.time > death.time + TIED {
        match (recurrence.is_event, death.is_event) {
            (true, true) => {
                return Err(format!(
                    "the death, at {} years, is before the recurrence, at {} years; correct or remove the row",
                    figure(death.time, 4),
                    figure(recurrence.time, 4)
                ));
            }
            (true, false) => {
                (death.time, adjustment) = (recurrence.time, Some(Adjustment::AliveAtRecurrence))
            }
            (false, _) => adjustment = Some(Adjustment::RecurrenceCut),
        }
    }
    if recurrence.time >= death.time - TIED {
        recurrence.time = death.time;
        recurrence.is_event &= !(includes_death && death.is_event);
    }
    follow_up.recurrence = Some(recurrence);
    Ok(adjustment)
}

/// Keeps the follow-up between two times from diagnosis, and says whether there is any.
pub fn restrict(follow_up: &mut FollowUp, [start, end]: [f64; 2]) -> bool {
    if start > follow_up.entry + TIED {
        follow_up.entry = start;
    }
    let censored = Ending { time: end, is_event: false };
    if follow_up.death.time > end + TIED {
        (follow_up.death, follow_up.cause) = (censored, None);
    }
    if follow_up.recurrence.is_some_and(|recurrence| recurrence.time > end + TIED) {
        (follow_up.recurrence, follow_up.site) = (Some(censored), None);
    }
    end > follow_up.entry && (follow_up.entry == 0.0 || follow_up.death.time - follow_up.entry > 2.0 * TIED)
}

/// Makes one record of each patient's successive intervals, so that a study counts and summarises patients, not rows.
pub fn join_intervals(group: &mut Group, rows: &Rows) -> Result<()> {
    let mut intervals: Vec<_> = group.identifiers.drain(..).zip(group.patients.drain(..)).collect();
    intervals.sort_by(|one, other| {
        one.0.cmp(&other.0).then(one.1.follow_up.entry.total_cmp(&other.1.follow_up.entry))
    });
    let mut previous = None;
    for (identifier, Patient { covariates, follow_up: later, row }) in intervals {
        let is_same = identifier.is_some() && identifier == previous;
        previous = identifier;
        let Some(patient) = group.patients.last_mut().filter(|_| is_same) else {
            group.patients.push(Patient { covariates, follow_up: later, row });
            continue;
        };
        let earlier = patient.follow_up;
        if covariates != patient.covariates || later.entry > earlier.death.time + f64::from(ADJOINING) {
            let cause = "this interval has other covariates than the patient's one before, or starts after that ends; \
                         a study takes covariates at diagnosis, and follow-up without gaps";
            return Err(Error::input(format!("{} {row}", rows.place()), cause));
        }
        let first =
            if earlier.recurrence.is_some_and(|recurrence| recurrence.is_event) { earlier } else { later };
        patient.follow_up =
            FollowUp { entry: earlier.entry, recurrence: first.recurrence, site: first.site, ..later };
    }
    group.patients.sort_by_key(|patient| patient.row);
    Ok(())
}
