//! What a run keeps of a group's follow-up: counts, and Kaplan–Meier estimates.

use crate::readable::counted;
use crate::registry::patients::curves::Points;
use crate::registry::patients::kaplan_meier::{Sample, TIED};
use crate::study::patients::{CurvePoint, Ending, FollowUp, Rows};

/// The events up to the last edge.
pub fn events(rows: &Rows, ending: fn(&FollowUp) -> Option<Ending>) -> usize {
    let last = rows.edges[rows.edges.len() - 1];
    let endings = rows.patients.iter().filter_map(|patient| ending(&patient.follow_up));
    endings.filter(|ending| ending.is_event && ending.time <= last + TIED).count()
}

/// The first of recurrence and death. A death after follow-up for recurrence ended counts, unless `censor_gaps`.
pub fn first_event(follow_up: &FollowUp, censor_gaps: bool) -> Option<Ending> {
    let (recurrence, death) = (follow_up.recurrence?, follow_up.death);
    let is_death = !recurrence.is_event && death.is_event && !(censor_gaps && recurrence.time < death.time);
    Some(if is_death { death } else { recurrence })
}

/// Those with no `ending`, or one before they enter, are left out. The estimates are also added to `all`.
pub fn curve(
    rows: &Rows,
    endpoint: &str,
    ending: impl Fn(&FollowUp) -> Option<Ending>,
    all: &mut Points,
    warnings: &mut Vec<String>,
) -> Vec<CurvePoint> {
    let mut sample = Sample::default();
    for follow_up in rows.patients.iter().map(|patient| &patient.follow_up) {
        let entry = Some(follow_up.entry).filter(|&entry| entry > 0.0);
        let is_at_risk = |ending: &Ending| entry.is_none_or(|entry| ending.time - entry > 2.0 * TIED);
        if let Some(Ending { time, is_event }) = ending(follow_up).filter(is_at_risk) {
            (if is_event { &mut sample.events } else { &mut sample.censored }).push(time);
            sample.entries.extend(entry);
        }
    }
    let mut points = Vec::new();
    for (&time, point) in rows.edges.iter().zip(sample.estimate(0.0, &rows.edges)) {
        let Some(point) = point else { continue };
        let (value, se, size, at_risk) = (point.value, point.se, point.size, point.at_risk);
        points.push(CurvePoint { endpoint: endpoint.into(), time, value, se, size, at_risk });
        all.push((rows.group.clone(), time, point));
    }
    if let Some(step) = sample.step_before_entries(rows.edges[rows.edges.len() - 1]) {
        warnings.push(format!(
            "in group `{}`, an early event has only {} at risk, before the delayed entry of {} more, so a right \
             model may miss the Kaplan–Meier rows of `{endpoint}`; the posterior is unaffected",
            rows.group,
            counted(step.at_risk, "patient"),
            step.entering_later
        ));
    }
    points
}
