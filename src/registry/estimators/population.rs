//! Each group's net survival against a life table, and what makes it suspect.

use std::path::PathBuf;

use super::icss::{AGE_GROUPS, Standard, age_group};
use super::net::{Dominant, Estimate, Method, RiskSets};
use super::remarks::Remarks;
use crate::error::{Error, Result};
use crate::input::Files;
use crate::readable::{counted, percent, rounded};
use crate::registry::patients::{Point, TIED};
use crate::study::LifeTable;
use crate::study::patients::Patient;

#[derive(Clone, Debug)]
pub struct NetOptions {
    pub life_table: PathBuf,
    /// The codes in the table's `sex` column.
    pub male: Option<String>,
    pub female: Option<String>,
    pub method: Method,
    pub standard: Option<Standard>,
}

/// The population that the patients are compared with.
pub struct Population<'a> {
    options: &'a NetOptions,
    table: LifeTable,
    /// How a row's place begins.
    place: &'a str,
    /// The patients who are followed past the table's last age, and past its last year.
    past_table: [usize; 2],
    children: usize,
}

impl<'a> Population<'a> {
    pub fn open(files: &Files, options: &'a NetOptions, place: &'a str, has_dates: bool) -> Result<Self> {
        let NetOptions { life_table: path, male, female, .. } = options;
        let table = LifeTable::from_path(files, path, male.as_deref(), female.as_deref())?;
        if table.has_years() && !has_dates {
            let cause =
                "has several calendar years; name the patients' date or year of diagnosis with --diagnosed";
            return Err(Error::input(path.display(), cause));
        }
        Ok(Self { options, table, place, past_table: [0; 2], children: 0 })
    }

    /// One group's estimate at each of `times`, if it has one.
    pub fn estimate(
        &mut self,
        patients: &[Patient],
        times: &[f64],
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<Point>>> {
        let estimates = match self.options.standard {
            None => self.curve(&Vec::from_iter(patients), times, "", remarks)?,
            Some(standard) => self.standardised(standard, patients, times, remarks)?,
        };
        let point = |Estimate { value, se, at_risk }| Point {
            value,
            se,
            size: at_risk as f64,
            at_risk: at_risk as f64,
            fall: 0.0,
        };
        Ok(estimates.into_iter().map(|estimate| estimate.map(point)).collect())
    }

    fn standardised(
        &mut self,
        standard: Standard,
        patients: &[Patient],
        times: &[f64],
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<Estimate>>> {
        self.children +=
            patients.iter().filter(|patient| age_group(patient.covariates.age).is_none()).count();
        let mut curves = Vec::new();
        for (position, ages) in AGE_GROUPS.iter().enumerate() {
            let is_among = |patient: &&Patient| age_group(patient.covariates.age) == Some(position);
            let among: Vec<_> = patients.iter().filter(is_among).collect();
            if among.is_empty() {
                let cause = format!(
                    "found nobody aged {ages}{}, and every age group has a weight in the standard; pool groups, \
                     or leave out --standardise",
                    remarks.place
                );
                return Err(Error::input("--standardise", cause));
            }
            curves.push(self.curve(&among, times, &format!(" among those aged {ages}"), remarks)?);
        }
        let combine = |(at, time): (usize, &f64)| {
            let combined = standard.combine(curves.iter().map(|curve| curve[at]));
            if let Err(ages) = combined {
                remarks.warnings.push(format!(
                    "nobody aged {ages} at diagnosis is in follow-up at {time} years{}, so that time has no \
                     standardised estimate and is left out",
                    remarks.place
                ));
            }
            combined.ok()
        };
        Ok(times.iter().enumerate().map(combine).collect())
    }

    /// `among` says which of the group's patients these are.
    fn curve(
        &mut self,
        patients: &[&Patient],
        times: &[f64],
        among: &str,
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<Estimate>>> {
        let longest = patients.iter().map(|patient| patient.follow_up.death.time).fold(0.0, f64::max);
        let last = times.iter().copied().rfind(|&time| time <= longest + TIED).unwrap_or(0.0);
        let mut risk_sets = RiskSets::new(self.options.method, times, longest);
        let years_end = self.table.years_end();
        for Patient { covariates, follow_up, row } in patients {
            let refuse = |cause: String| Error::input(format!("{} {row}", self.place), cause);
            let (sex, until) = (covariates.sex().unwrap_or_default(), follow_up.death.time.min(last));
            let lifetime =
                self.table.lifetime(sex, covariates.age, covariates.diagnosed, until).map_err(|cause| {
                    refuse(if sex.is_empty() {
                        format!("{cause}; --sex names the patients' sex")
                    } else {
                        cause
                    })
                })?;
            if follow_up.entry < until {
                self.past_table[0] += usize::from(until > lifetime.table_end + TIED);
                // A year of 365.25 days can put 31 December a little into the next.
                let is_late =
                    covariates.diagnosed.zip(years_end).is_some_and(|(year, end)| year + until > end + 0.01);
                self.past_table[1] += usize::from(is_late);
            }
            let span = [follow_up.entry, follow_up.death.time];
            risk_sets.add(*row, span, follow_up.death.is_event, |time| lifetime.hazard_by(time)).map_err(|time| {
                refuse(format!(
                    "is in follow-up at age {}, which the life table gives almost nobody a chance to reach; correct \
                     the row, leave it out with --where, or ask for --times under {}",
                    rounded(covariates.age + time),
                    rounded(time)
                ))
            })?;
        }
        if let Some(Dominant { row, time, weight, share }) = risk_sets.dominant(last) {
            remarks.warnings.push(format!(
                "Pohar Perme's estimate{}{among} is unstable after {} years, when one patient ({} {row}) counts as {}, \
                 or {} of all at risk, as so few of that age live so long; ask for earlier --times, or leave out the \
                 oldest with --where",
                remarks.place,
                rounded(time),
                self.place,
                rounded(weight),
                percent(share)
            ));
        }
        remarks.check_entries(patients.iter().copied(), last, among);
        Ok(risk_sets.estimate())
    }

    /// After the last group.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let name = self.options.life_table.display();
        let past = ["age", "year"].into_iter().zip(self.past_table).filter(|(_, count)| *count > 0);
        let past = past.map(move |(what, count)| {
            format!(
                "the follow-up of {} goes past the last {what} of {name}, whose rates are taken to hold from then on",
                counted(count, "patient")
            )
        });
        past.chain((self.children > 0).then(|| {
            format!(
                "--standardise leaves out {} under 15, as the standard is for adults",
                counted(self.children, "patient")
            )
        }))
    }
}
