//! Each group's estimates, and what makes them suspect.

use super::groups::Group;
use super::kaplan_meier::{Point, Sample};
use super::time_column::WholeUnits;
use crate::readable::{counted, rounded};

/// Group, time and estimate.
pub type Points = Vec<(String, f64, Point)>;

pub fn estimate(
    groups: &mut [Group],
    times: &[f64],
    landmark: Option<f64>,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Points {
    let mut points = Vec::new();
    for Group { name: group, sample, .. } in groups {
        let found = sample.estimate(landmark.unwrap_or(0.0), times);
        notes.push(keep_observed(group, sample, times, found, &mut points));
        if let Some(step) = times.last().and_then(|&last| sample.step_before_entries(last)) {
            let place = if group.is_empty() { String::new() } else { format!(" in group `{group}`") };
            let effect = match step.events >= step.at_risk {
                true => "so survival is 0 from then on, whatever becomes of them",
                false => "so all later survival rests on those few",
            };
            warnings.push(format!(
                "an event at {} years{place} has only {} at risk, before the delayed entry (--entry) of {} \
                 more, {effect}; start the curve later with --landmark",
                rounded(step.time),
                counted(step.at_risk, "patient"),
                step.entering_later
            ));
        }
    }
    points
}

/// Adds a group's estimates to `points`, and gives a note of its size and of the times that have none.
pub fn keep_observed(
    group: &str,
    sample: &Sample,
    times: &[f64],
    found: Vec<Option<Point>>,
    points: &mut Points,
) -> String {
    let name = if group.is_empty() { "All".into() } else { format!("Group `{group}`") };
    let mut note = format!("{name}: patients {}, events {}.", sample.patients(), sample.events.len());
    let mut unobserved = Vec::new();
    for (&time, point) in times.iter().zip(found) {
        match point {
            Some(point) => points.push((group.into(), time, point)),
            None => unobserved.push(time.to_string()),
        }
    }
    if !unobserved.is_empty() {
        note += &format!(" Left out, as nobody is in follow-up then: years {}.", unobserved.join(", "));
    }
    note
}

/// For times that are all whole months or the like: says so if reading them as rounded down would change an estimate.
pub fn suggest_completed(
    whole: &WholeUnits,
    points: &Points,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    let points = || points.iter().map(|(.., point)| point).filter(|point| point.fall > 0.0);
    let Some(largest) = points().map(|point| point.fall).reduce(f64::max) else { return };
    let WholeUnits { name, unit, is_seer } = whole;
    let text = format!(
        "`{name}` holds whole {unit}, and events fall exactly on --times. If they are rounded down, as SEER's \
         are, survival is up to {} too low: give --completed",
        rounded(largest)
    );
    if *is_seer || points().any(|point| point.fall > point.se / 2.0) {
        warnings.push(text);
    } else {
        notes.push(text + ".");
    }
}
