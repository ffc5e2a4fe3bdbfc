//! New outcomes for a cohort's patients, observed as the real ones were.
//!
//! Each patient keeps their covariates and time of entry, and gets a history from the model's microsimulation. It is
//! drawn again until it is one that could have entered the file.
//!
//! A patient who was censored keeps that censoring time. For one who died it is unknown, and is drawn from the reverse
//! Kaplan–Meier estimate, given that it came after their death. Where recurrence was followed for less time than
//! survival, the end of that follow-up is found in the same way. Neither depends on the new history.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::Exp1;

use crate::error::Result;
use crate::math::random::Stream;
use crate::model::{FitsPatients, History};
use crate::registry::patients::{TIED, curve, first_event};
use crate::study::Study;
use crate::study::patients::{Cohort, CurvePoint, Ending, FollowUp, Patient, Rows, SharedRows, Summary};

/// A set is passed over if this many histories of some patient all end before their entry.
const MOST_TRIES: usize = 1 << 14;

/// Histories are redrawn in batches of up to this many.
const LARGEST_BATCH: usize = 1 << 17;

/// A replicate of each cohort under the true `set`; `None` if that is invalid. Its summary has the new Kaplan–Meier
/// estimates, the group to predict them by, and no counts.
pub(super) fn simulate(
    model: &dyn FitsPatients,
    study: &Study,
    set: &[f64],
    stream: &mut Stream,
) -> Result<Option<Vec<Cohort>>> {
    let (items, mut replicates) = (study.patient_files()?, Vec::new());
    for (index, cohort) in study.cohorts.iter().enumerate() {
        let Some(SharedRows(real)) = &cohort.rows else { continue };
        let Some(histories) = entering_histories(model, real, set, stream)? else { return Ok(None) };
        let rows = observed(real, &histories, stream);
        let censor_gaps = items[cohort.summary.index].key("censor_gaps").parse::<Option<bool>>()?;
        let summary = Summary {
            file: cohort.summary.file.clone(),
            group: model.group_of(index).into(),
            points: estimates(&rows, censor_gaps.unwrap_or(false)),
            ..Summary::default()
        };
        replicates.push(Cohort {
            summary,
            rows: Some(SharedRows(Arc::new(rows))),
            place: cohort.place.clone(),
        });
    }
    Ok(Some(replicates))
}

/// As for the real rows.
fn estimates(rows: &Rows, censor_gaps: bool) -> Vec<CurvePoint> {
    let (all, warnings) = (&mut Vec::new(), &mut Vec::new());
    let os = curve(rows, "os", |row| Some(row.death), all, warnings);
    [os, curve(rows, "rfs", |row| first_event(row, censor_gaps), all, warnings)].concat()
}

fn last_edge(rows: &Rows) -> f64 {
    rows.edges.last().copied().unwrap_or(0.0)
}

fn with_patients(rows: &Rows, patients: Vec<Patient>) -> Rows {
    Rows {
        place: rows.place.clone(),
        group: rows.group.clone(),
        feature_names: rows.feature_names.clone(),
        edges: rows.edges.clone(),
        enter_recurrence_free: rows.enter_recurrence_free,
        patients,
    }
}

/// A history for each patient, given that they entered when they did.
fn entering_histories(
    model: &dyn FitsPatients,
    rows: &Rows,
    set: &[f64],
    stream: &mut Stream,
) -> Result<Option<Vec<History>>> {
    let enters = |at: usize, history: &History| {
        let entry = rows.patients[at].follow_up.entry;
        let recurrence = history.recurrence.filter(|_| rows.enter_recurrence_free);
        entry == 0.0
            || entry >= last_edge(rows)
            || recurrence.map_or(history.death.0, |(time, _)| time) > entry
    };
    let Some(mut histories) = model.simulate(rows, set, stream.random())? else { return Ok(None) };
    let (mut waiting, mut tries): (Vec<_>, _) = ((0..histories.len()).collect(), 1);
    loop {
        waiting.retain(|&at| !enters(at, &histories[at]));
        if waiting.is_empty() || tries >= MOST_TRIES {
            return Ok(waiting.is_empty().then_some(histories));
        }
        let copies = tries.min(LARGEST_BATCH / waiting.len()).max(1);
        let batch = waiting.iter().flat_map(|&at| std::iter::repeat_n(rows.patients[at].clone(), copies));
        let Some(drawn) = model.simulate(&with_patients(rows, batch.collect()), set, stream.random())? else {
            return Ok(None);
        };
        for (&at, own) in waiting.iter().zip(drawn.chunks(copies)) {
            histories[at] = *own.iter().find(|history| enters(at, history)).unwrap_or(&own[0]);
        }
        tries += copies;
    }
}

/// The rows that the real patients' follow-up would have recorded of these histories.
fn observed(real: &Rows, histories: &[History], stream: &mut Stream) -> Rows {
    let seen = || real.patients.iter().map(|patient| patient.follow_up);
    let of_survival = |seen: FollowUp| Watch {
        entry: seen.entry,
        exit: seen.death.time,
        is_censored: !seen.death.is_event,
    };
    let of_recurrence = |seen: FollowUp| {
        let Ending { time, is_event } = seen.recurrence?;
        Some(Watch { entry: seen.entry, exit: time, is_censored: !is_event && time < seen.death.time - TIED })
    };
    let survival = Censoring::of(seen().map(of_survival).collect());
    let recurrence = Censoring::of(seen().filter_map(of_recurrence).collect());
    let share = |known: usize, all: usize| known as f64 / all.max(1) as f64;
    let deaths = || seen().filter(|seen| seen.death.is_event);
    let recurrences = || seen().filter(|seen| seen.recurrence.is_some_and(|ending| ending.is_event));
    let with_cause = share(deaths().filter(|seen| seen.cause.is_some()).count(), deaths().count());
    let with_site = share(recurrences().filter(|seen| seen.site.is_some()).count(), recurrences().count());

    let patient = |(patient, history): (&Patient, &History)| {
        let seen = patient.follow_up;
        // Such a row adds nothing to the likelihood.
        if seen.entry >= last_edge(real) {
            return patient.clone();
        }
        let end = survival.draw(of_survival(seen), stream).min(last_edge(real));
        let death = Ending { time: history.death.0.min(end), is_event: history.death.0 <= end };
        let recurrence = of_recurrence(seen).map(|watch| {
            let end = recurrence.draw(watch, stream).min(death.time);
            let found = history.recurrence.map(|(time, _)| time).filter(|&time| time <= end);
            Ending { time: found.unwrap_or(end), is_event: found.is_some() }
        });
        let has_site = stream.random_bool(with_site) && recurrence.is_some_and(|ending| ending.is_event);
        let has_cause = stream.random_bool(with_cause) && death.is_event;
        let follow_up = FollowUp {
            entry: seen.entry,
            recurrence,
            site: history.recurrence.filter(|_| has_site).map(|(_, site)| site),
            death,
            cause: has_cause.then_some(history.death.1),
        };
        Patient { follow_up, ..patient.clone() }
    };
    with_patients(real, real.patients.iter().zip(histories).map(patient).collect())
}

/// The time over which one patient was followed for one kind of event.
#[derive(Clone, Copy)]
struct Watch {
    entry: f64,
    exit: f64,
    is_censored: bool,
}

/// The reverse Kaplan–Meier estimate: each censoring time, with −ln of the chance to be followed beyond it.
struct Censoring(Vec<(f64, f64)>);

impl Censoring {
    fn of(mut watches: Vec<Watch>) -> Self {
        watches.retain(|watch| watch.exit > watch.entry);
        // An event comes before a censoring at the same time.
        watches.sort_by(|a, b| a.exit.total_cmp(&b.exit).then(a.is_censored.cmp(&b.is_censored)));
        let mut entries: Vec<_> = watches.iter().map(|watch| watch.entry).collect();
        entries.sort_by(f64::total_cmp);
        let (mut steps, mut total) = (Vec::new(), 0.0);
        for (left, watch) in watches.iter().enumerate().filter(|(_, watch)| watch.is_censored) {
            let at_risk = entries.partition_point(|&entry| entry < watch.exit) - left;
            // The sum stays finite where the last at risk is censored, as others may enter later.
            total -= (1.0 - 1.0 / at_risk as f64).max(f64::EPSILON).ln();
            steps.push((watch.exit, total));
        }
        Self(steps)
    }

    /// When this patient's follow-up ended, or would have without their event. It may be infinite.
    fn draw(&self, watch: Watch, stream: &mut Stream) -> f64 {
        if watch.is_censored {
            return watch.exit;
        }
        let from = watch.exit.max(watch.entry.next_up());
        let (passed, ahead) = self.0.split_at(self.0.partition_point(|step| step.0 < from));
        let reached = passed.last().map_or(0.0, |step| step.1) + stream.sample::<f64, _>(Exp1);
        ahead.get(ahead.partition_point(|step| step.1 < reached)).map_or(f64::INFINITY, |step| step.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::stream;

    #[test]
    fn censoring_times_drawn_for_the_dead_restore_the_true_distribution() {
        let stream = &mut stream(1, "censoring", &[]);
        // Censoring is uniform on 1 to 5 years. Half of the patients enter late, within the first year.
        let watches = (0..20_000).filter_map(|at| {
            let entry = f64::from(at % 2) * stream.random::<f64>();
            let (death, end) = (2.0 * stream.sample::<f64, _>(Exp1), stream.random_range(1.0..5.0));
            (death > entry).then_some(Watch { entry, exit: death.min(end), is_censored: end < death })
        });
        let watches: Vec<_> = watches.collect();
        let censoring = Censoring::of(watches.clone());
        let drawn: Vec<_> = watches.iter().map(|&watch| censoring.draw(watch, stream)).collect();
        assert!(drawn.iter().zip(&watches).all(|(&end, watch)| end >= watch.exit));
        for time in [1.0, 2.0, 3.0, 4.5] {
            let share = drawn.iter().filter(|&&end| end <= time).count() as f64 / drawn.len() as f64;
            assert!((share - (time - 1.0) / 4.0).abs() < 0.02, "{time}: {share}");
        }
    }
}
