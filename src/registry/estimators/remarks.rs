//! What to tell the user about one group's estimates.

use crate::readable::{counted, rounded};
use crate::registry::patients::Sample;
use crate::study::patients::Patient;

/// With nobody at risk for longer than this, in years, enough events are missed to matter.
const LONGEST_GAP: f64 = 1.0 / 12.0;

pub struct Remarks<'a> {
    /// " in group `II`", or empty for the only group.
    pub place: String,
    pub warnings: &'a mut Vec<String>,
}

impl Remarks<'_> {
    /// Warns where delayed entry leaves few or none at risk before `last`. `among` says which patients these are.
    pub fn check_entries<'a>(
        &mut self,
        patients: impl Iterator<Item = &'a Patient> + Clone,
        last: f64,
        among: &str,
    ) {
        if patients.clone().all(|patient| patient.follow_up.entry == 0.0) {
            return;
        }
        let (sample, place) = (Sample::of(patients), &self.place);
        let gap = sample.years_unobserved(last);
        if gap > LONGEST_GAP {
            self.warnings.push(format!(
                "nobody is at risk for {} years{place}{among} before others enter, and the estimate takes it that \
                 no events happen then; it needs patients who are observed from diagnosis on (see --period and --entry)",
                rounded(gap)
            ));
        }
        self.warnings.extend(sample.step_before_entries(last).map(|step| {
            format!(
                "an event at {} years{place}{among} has only {} at risk, before the delayed entry of {} more, so all \
                 later estimates rest on those few; pool groups, or widen any --period",
                rounded(step.time),
                counted(step.at_risk, "patient"),
                step.entering_later
            )
        }));
    }
}
