//! Estimates that need each patient's record: net survival, cumulative incidence, and any curve within a period.

mod icss;
mod incidence;
mod net;
mod population;
mod remarks;

use std::path::Path;

pub use self::icss::Standard;
pub use self::net::Method;
pub use self::population::NetOptions;
use self::population::Population;
use self::remarks::Remarks;
use super::patients::{self, Estimates, Options, Point, Records, Sample, keep_observed, keep_period};
use crate::error::{Error, Result};
use crate::input::Files;
use crate::study::patients::{Cause, Patient};

#[derive(Clone, Debug)]
pub enum Estimator {
    KaplanMeier,
    Net(NetOptions),
    /// Of the options' `cause_values`.
    AalenJohansen,
}

impl Estimator {
    /// As a target's `source` begins.
    pub fn name(&self) -> String {
        match self {
            Self::KaplanMeier => "Kaplan-Meier".into(),
            Self::AalenJohansen => "Aalen-Johansen cumulative incidence".into(),
            Self::Net(NetOptions { method, standard, .. }) => {
                let standard = standard.map(|standard| format!(" ({})", standard.name()));
                format!("{} net survival{}", method.name(), standard.unwrap_or_default())
            }
        }
    }

    /// Each group's estimates at increasing `times`, in years, from the follow-up between the two decimal years of
    /// `period`. Each of `renames` is `OLD=NEW`. Warnings go to `files`.
    pub fn read(
        &self,
        files: &Files,
        path: &Path,
        options: &Options,
        period: Option<[f64; 2]>,
        times: &[f64],
        renames: &[String],
    ) -> Result<Estimates> {
        if matches!(self, Self::KaplanMeier) && period.is_none() {
            return patients::read(files, path, options, times, renames);
        }
        let Records { place, mut groups, people, people_by_group, mut notes } =
            patients::records(files, path, options, renames)?;
        if let Some(period) = period {
            let outside: usize = groups.iter_mut().map(|(_, patients)| keep_period(patients, period)).sum();
            if groups.iter().all(|(_, patients)| patients.is_empty()) {
                return Err(Error::input(path.display(), "nobody has any follow-up within --period"));
            }
            notes.push(format!("Left out as they have no follow-up within --period: {outside}."));
        }
        let has_dates = options.diagnosed.is_some() || options.from_date.is_some();
        let mut population = match self {
            Self::Net(net) => Some(Population::open(files, net, &place, has_dates)?),
            _ => None,
        };
        let (mut points, mut warnings) = (Vec::new(), Vec::new());
        for (group, patients) in &groups {
            let place = if group.is_empty() { String::new() } else { format!(" in group `{group}`") };
            let mut remarks = Remarks { place, warnings: &mut warnings };
            let mut sample = Sample::of(patients);
            let found = match &mut population {
                Some(population) => population.estimate(patients, times, &mut remarks)?,
                None => {
                    remarks.check_entries(patients.iter(), times.last().copied().unwrap_or(0.0), "");
                    match self {
                        Self::AalenJohansen => incidence_of(patients, &sample, times),
                        _ => sample.estimate(0.0, times),
                    }
                }
            };
            notes.push(keep_observed(group, &sample, times, found, &mut points));
        }
        warnings.extend(population.iter().flat_map(Population::warnings));
        let everyone = || groups.iter().flat_map(|(_, patients)| patients);
        if matches!(self, Self::Net(NetOptions { method: Method::PoharPerme, .. }))
            && everyone().any(|patient| patient.follow_up.entry > 0.0)
        {
            let text = "Pohar Perme's weights count from diagnosis, so those who enter late start with a weight above 1";
            match options.entry {
                Some(_) => warnings
                    .push(format!("{text}; that is right only if --entry is unrelated to age and outcome")),
                None => notes.push(format!("{text}.")),
            }
        }
        if matches!(self, Self::AalenJohansen) {
            let count = |cause| everyone().filter(|patient| patient.follow_up.cause == Some(cause)).count();
            let [own, competing] = [Cause::Cancer, Cause::Other].map(count);
            notes.push(format!("Events of the --cause: {own}. Competing events: {competing}."));
            warnings.extend((competing == 0).then(|| {
                "no event competes with the --cause, so this is 1 − Kaplan–Meier, which is too high if other events \
                 are censored; name those too with --event-value"
                    .into()
            }));
        }
        warnings.iter().for_each(|warning| files.warn(format!("{}: {warning}", path.display())));
        if points.is_empty() {
            let who = match self {
                Self::Net(NetOptions { standard: Some(_), .. }) => {
                    "some age group of --standardise has nobody"
                }
                _ => "nobody is",
            };
            let cause =
                format!("{who} in follow-up at any of --times, which are in years unless written as `12mo`");
            return Err(Error::input(path.display(), cause));
        }
        Ok(Estimates { points, people, people_by_group, notes })
    }
}

fn incidence_of(patients: &[Patient], sample: &Sample, times: &[f64]) -> Vec<Option<Point>> {
    let of_cause = patients.iter().filter(|patient| patient.follow_up.cause == Some(Cause::Cancer));
    incidence::estimate(sample, &Sample::of(of_cause).events, times)
}
