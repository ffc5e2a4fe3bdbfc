//! What a patient's record holds beside times and statuses: covariates, a cause of death and a site of recurrence.

use super::cell::Cell;
use super::classes::ClassColumn;
use super::codes::MissingCodes;
use super::dates::DateOrder;
use super::diagnosis::Diagnosis;
use super::features::FeatureColumn;
use super::groups::Group;
use super::options::{Classes, Details, Options};
use super::people::AgeAndSex;
use super::rows::{Fault, Rows};
use crate::error::{Error, Result};
use crate::study::patients::{Cause, Covariates, FollowUp};

/// Where a feature's value comes from. Ages in words and dates are read once, by their own readers.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Cell,
    Age,
    Diagnosis,
}

pub struct Recorder<'a> {
    details: &'a Details,
    diagnosis: Option<Diagnosis>,
    features: Vec<(FeatureColumn<'a>, Source)>,
    /// The study's column of causes, or else each status column.
    causes: Vec<ClassColumn>,
    site: Option<ClassColumn>,
}

impl<'a> Recorder<'a> {
    pub fn select(
        rows: &mut Rows,
        options: &Options,
        details: &'a Details,
        age: Option<usize>,
    ) -> Result<Self> {
        let diagnosed = options.diagnosed.as_ref().or(options.from_date.as_ref());
        let diagnosed = diagnosed.map(|name| rows.select(name)).transpose()?;
        let mut features = Vec::new();
        for feature in &details.features {
            let column = match (feature.column.as_str(), age, diagnosed) {
                ("age", Some(column), _) | ("diagnosed", _, Some(column)) => column,
                (name, ..) => rows.select(name)?,
            };
            let feature = FeatureColumn::new(feature, column);
            let source = match Some(column) {
                _ if feature.is_declared_categorical() == Some(true) => Source::Cell,
                column if column == age => Source::Age,
                column if column == diagnosed => Source::Diagnosis,
                _ => Source::Cell,
            };
            features.push((feature, source));
        }
        let mut causes = Vec::new();
        if let Some(classes) = &details.cause {
            causes.push(ClassColumn::select(rows, classes, true)?);
        } else if !options.cause_values.is_empty() {
            for event in &options.events {
                let values = vec![options.values_of(event, &options.cause_values), Vec::new()];
                causes.push(ClassColumn::select(
                    rows,
                    &Classes { column: event.clone(), values, rest: Some(1) },
                    false,
                )?);
            }
        }
        let site =
            details.site.as_ref().map(|classes| ClassColumn::select(rows, classes, true)).transpose()?;
        Ok(Self { details, diagnosis: diagnosed.map(Diagnosis::new), features, causes, site })
    }

    pub fn diagnosis_column(&self) -> Option<usize> {
        self.diagnosis.as_ref().map(|diagnosis| diagnosis.column)
    }

    pub fn columns(&self) -> Vec<usize> {
        let classes = self.causes.iter().chain(&self.site).map(|classes| classes.column);
        classes
            .chain(self.features.iter().map(|(feature, _)| feature.column))
            .chain(self.diagnosis_column())
            .collect()
    }

    /// Before the rows are read: finds what kind of values the columns hold.
    pub fn survey(&mut self, rows: &Rows, codes: &MissingCodes) -> Result<()> {
        self.diagnosis.iter_mut().try_for_each(|diagnosis| diagnosis.survey(rows, codes))?;
        let mut own = self.features.iter_mut().filter(|(_, source)| *source == Source::Cell);
        own.try_for_each(|(feature, _)| feature.survey(rows, codes))
    }

    /// The features are one for each column until `finish`. The inner error is a column whose value is missing.
    pub fn covariates(
        &mut self,
        cells: &[Cell],
        age_sex: &mut AgeAndSex,
        order: Option<DateOrder>,
    ) -> Result<Result<Covariates, usize>, Fault> {
        let (age, is_female) = match age_sex.read(cells)? {
            Ok((age, is_female)) => (age.or(self.details.age).unwrap_or(0.0), is_female),
            Err(column) => return Ok(Err(column)),
        };
        let mut diagnosed = None;
        if let Some(diagnosis) = &mut self.diagnosis {
            let column = diagnosis.column;
            diagnosed = diagnosis.read(cells[column], order).map_err(|cause| (column, cause))?;
            if diagnosed.is_none() {
                return Ok(Err(column));
            }
        }
        let mut features = Vec::with_capacity(self.features.len());
        for (feature, source) in &mut self.features {
            let (column, cell) = (feature.column, cells[feature.column]);
            let value = match source {
                Source::Cell => feature.read(cell),
                Source::Age => feature.transform(age, cell).map(Some),
                Source::Diagnosis => diagnosed.map(|year| feature.transform(year, cell)).transpose(),
            };
            let Some(value) = value.map_err(|cause| (column, cause))? else { return Ok(Err(column)) };
            features.push(value);
        }
        Ok(Ok(Covariates { age, is_female, diagnosed, features }))
    }

    /// Adds the cause of a death, whose status is in the column `status`, and the site of a recurrence.
    pub fn classify(&mut self, cells: &[Cell], status: Option<usize>, follow_up: &mut FollowUp) {
        let fits = |causes: &&mut ClassColumn| {
            status.is_some_and(|status| self.details.cause.is_some() || causes.column == status)
        };
        let class = self.causes.iter_mut().find(fits).and_then(|causes| causes.class(cells));
        follow_up.cause = class.map(|class| if class == 0 { Cause::Cancer } else { Cause::Other });
        if follow_up.recurrence.is_some_and(|recurrence| recurrence.is_event) {
            follow_up.site = self.site.as_mut().and_then(|site| site.class(cells)).map(|class| class as u8);
        }
    }

    /// After the last row: gives every patient their features, and returns the names of those.
    pub fn finish(
        &self,
        groups: &mut [Group],
        rows: &Rows,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<String>> {
        if let Some(diagnosis) = self.diagnosis.as_ref().filter(|diagnosis| diagnosis.whole_years > 0) {
            let name = rows.header(diagnosis.column);
            notes.push(format!(
                "`{name}` holds whole years, so a diagnosis is put at the middle of its year."
            ));
        }
        ClassColumn::check(&self.causes, "cause", rows, warnings)?;
        ClassColumn::check(self.site.as_slice(), "site", rows, warnings)?;
        let follow_ups = || groups.iter().flat_map(|group| &group.patients).map(|patient| &patient.follow_up);
        if self.details.cause.is_some() {
            let [cancer, other, unknown] = [Some(Cause::Cancer), Some(Cause::Other), None]
                .map(|cause| follow_ups().filter(|row| row.death.is_event && row.cause == cause).count());
            notes.push(format!("Causes of death: the cancer {cancer}, other {other}, unknown {unknown}."));
        }
        if self.site.is_some() {
            let recurred = || follow_ups().filter(|row| row.recurrence.is_some_and(|end| end.is_event));
            let [local, regional, distant, unknown] = [Some(0), Some(1), Some(2), None]
                .map(|site| recurred().filter(|row| row.site == site).count());
            notes.push(format!(
                "Sites of recurrence: local {local}, regional {regional}, distant {distant}, unknown {unknown}."
            ));
        }
        let mut codings = Vec::new();
        for (position, (feature, _)) in self.features.iter().enumerate() {
            let patients = groups.iter().flat_map(|group| &group.patients);
            let values: Vec<_> = patients.map(|patient| patient.covariates.features[position]).collect();
            codings.push(feature.finish(&values, rows, notes, warnings)?);
        }
        let names: Vec<_> = codings.iter().flat_map(|coding| coding.names.clone()).collect();
        if let Some(at) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
            let cause = format!("two features are named `{}`; give one another `name`", names[at]);
            return Err(Error::input(&rows.name, cause));
        }
        for patient in groups.iter_mut().flat_map(|group| &mut group.patients) {
            let values = std::mem::replace(&mut patient.covariates.features, Vec::with_capacity(names.len()));
            for (coding, value) in codings.iter().zip(values) {
                coding.expand(value, &mut patient.covariates.features);
            }
        }
        Ok(names)
    }
}
