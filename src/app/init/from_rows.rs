//! A first study for a file of patients.
//!
//! The rows are read twice, as `calibrate` will read them: once to choose intervals and centres, and once with those.

use std::path::Path;

use super::block::{FeatureColumn, RowsOptions};
use super::defaults::{self, Spread, patients};
use super::folder::{Initialised, path_from, write_study};
use super::study_text::{Plan, groups};
use super::yaml::with_sex_codes;
use crate::app::context::Context;
use crate::error::{Error, Result};
use crate::input::{Files, Place, fold};
use crate::readable::counted;
use crate::registry::patients::read_cohorts;
use crate::study::LifeTable;
use crate::study::patients::Cohort;

const US_TABLE: (&str, &str) = ("us-2011.csv", include_str!("../../../targets/us-2011.csv"));

/// For the first reading: somebody is in follow-up at one of these.
const ANY_TIMES: [&str; 9] = ["0.003", "0.1", "0.5", "1", "2", "5", "10", "20", "100"];

/// Each group has parameters of its own, and may be a level of a feature.
const MOST_GROUPS: usize = 20;

/// The model gives no life expectancy for a group of which a larger share outlives the life table.
const MOST_PAST_TABLE: f64 = 0.05;

/// The reader's messages name a study's keys, where this command has flags.
const FLAGS: [(&str, &str); 15] = [
    ("`date_order: dmy` or `date_order: mdy`", "--date-order dmy or --date-order mdy"),
    ("list each condition under `where`", "give --where once for each condition"),
    ("`includes_death: true` under `recurrence`", "--recurrence-includes-death"),
    ("give `unit`: days", "give --unit days"),
    ("`categorical: true`", "--categorical"),
    ("`completed: true`", "--completed"),
    ("`no_id: true`", "--no-id"),
    ("`keep_first`", "--keep-first"),
    ("`values`", "--event-value or --recurrence-value"),
    ("`sex.male`", "--male"),
    ("`sex.female`", "--female"),
    ("`missing`", "--missing"),
    ("`unit`", "--unit"),
    ("`where`", "--where"),
    ("give `id`", "give --id"),
];

pub fn init_from_rows(options: &RowsOptions, folder: &Path, context: &Context) -> Result<Initialised> {
    if options.death.ends.is_empty() {
        return Err(Error::input("--from", "needs --time, or --from-date and --to-date"));
    }
    let (features, times) = choose(options)?;
    let (cohorts, files) = read(options, &features, &times)?;
    cohorts.iter().flat_map(|cohort| &cohort.summary.notes).for_each(|note| context.notice(with_flags(note)));
    let has_whole_lives = check_life_table(options, &cohorts, &files)?;

    let names = cohorts[0].summary.feature_names.iter().enumerate();
    let spreads = names.map(|(position, name)| (name.as_str(), Spread::of(&cohorts, position)));
    let (within, between): (Vec<_>, Vec<_>) = spreads.partition(|(_, spread)| spread.varies_within_groups);
    let plan = Plan {
        groups: groups(&options.by, cohorts.iter().map(|cohort| cohort.summary.group.as_str())),
        features: within,
        group_features: between.into_iter().map(|(name, _)| name).collect(),
        has_whole_lives,
        has_recurrences: options.recurrence.is_some(),
        last_time: cohorts[0].rows.as_ref().and_then(|rows| rows.0.edges.last().copied()).unwrap_or_default(),
    };
    let life_table = match &options.life_table {
        Some(path) => {
            with_sex_codes("file", &path_from(folder, path)?.to_string_lossy(), &options.life_table_codes)
        }
        None => {
            files.warn(
                "without --life-table, death from other causes is assumed to be that of the United States in 2011; \
                 cure and net survival are biased if your patients' population differs"
                    .into(),
            );
            format!("{}  # assumed: the United States in 2011 (NCHS). Use your own population's", US_TABLE.0)
        }
    };
    let study =
        plan.study(&options.block(&path_from(folder, &options.file)?, &features, &times), &life_table);
    let priors = plan.priors();
    let mut texts = vec![("study.yaml", study.as_str()), ("priors.yaml", priors.as_str())];
    texts.extend(options.life_table.is_none().then_some(US_TABLE));
    context.warn(files.warnings().iter().map(|warning| with_flags(warning)));
    let count = |of: fn(&Cohort) -> usize, noun| counted(cohorts.iter().map(of).sum::<usize>(), noun);
    context.note(format!(
        "Read {} in {}, with {} by {} years.",
        count(|cohort| cohort.summary.patients, "patient"),
        counted(cohorts.len(), "group"),
        count(|cohort| cohort.summary.deaths, "death"),
        plan.last_time
    ));
    write_study(&texts, folder)
}

/// The features, with their centres, and the ends of the intervals.
fn choose(options: &RowsOptions) -> Result<(Vec<FeatureColumn>, Vec<String>)> {
    let mut features = Vec::<FeatureColumn>::new();
    for column in options.features.iter().chain(&options.categorical) {
        if options.by.iter().any(|by| fold(by) == fold(column)) {
            let cause = "is in --by too, so each of its values has its own parameters already; leave out one";
            return Err(Error::input(format!("the feature `{column}`"), cause));
        }
        if features.iter().all(|feature| feature.column != *column) {
            features.push(FeatureColumn::new(column, options.categorical.contains(column)));
        }
    }
    let (cohorts, _) = read(options, &features, &ANY_TIMES.map(String::from))?;
    if cohorts.len() > MOST_GROUPS {
        let cause = format!(
            "gives {} groups; expected at most {MOST_GROUPS}. Give a measurement as --feature",
            cohorts.len()
        );
        return Err(Error::input("--by", cause));
    }
    for (position, name) in cohorts[0].summary.feature_names.iter().enumerate() {
        let spread = Spread::of(&cohorts, position);
        if !spread.varies_within_groups {
            let cause = "doesn't vary within any group, so its effect can't be estimated; leave it out";
            return Err(Error::input(format!("the feature `{name}`"), cause));
        }
        if let Some(feature) = features.iter_mut().find(|feature| feature.name() == name) {
            feature.centre = spread.centre();
            feature.comment = spread.is_skewed().then_some("skewed: its logarithm may fit better");
        }
    }
    if options.recurrence.is_some() && cohorts.len() > 1 {
        let comment = Some("lets survival after recurrence differ by group");
        features
            .extend(options.by.iter().map(|by| FeatureColumn { comment, ..FeatureColumn::new(by, true) }));
    }
    let times = match options.times.is_empty() {
        true => defaults::times(&cohorts).iter().map(f64::to_string).collect(),
        false => options.times.clone(),
    };
    Ok((features, times))
}

/// One cohort for each group, and the files with their warnings.
fn read(options: &RowsOptions, features: &[FeatureColumn], times: &[String]) -> Result<(Vec<Cohort>, Files)> {
    const DRAFT: &str = "the study to be written";
    let list = Place::from_text(DRAFT, &options.block(&options.file, features, times))?.key("patients");
    let cohorts = read_cohorts(&list).map_err(|error| match error {
        Error::Input { place, cause } => {
            let key = place
                .strip_prefix(DRAFT)
                .and_then(|place| place.rsplit_once("].").or(place.split_once(".0.")));
            let flag = key.map(|(_, key)| match key.split(['.', '[', ')']).next().unwrap_or_default() {
                "file" => "--from".into(),
                "group" => "--by".into(),
                "features" => "--feature".into(),
                "death" => "--event".into(),
                "recurrence" => "--recurrence-event".into(),
                key => format!("--{}", key.replace('_', "-")),
            });
            let cause = cause.replace(" (paths are relative to the file that names them)", "");
            Error::input(flag.unwrap_or(place), with_flags(&cause))
        }
        error => error,
    })?;
    Ok((cohorts, list.resolve_table("").0))
}

fn with_flags(message: &str) -> String {
    FLAGS.iter().fold(message.into(), |text, (key, flag)| text.replace(key, flag))
}

/// Refuses now what `calibrate` would refuse: a patient whom the life table doesn't cover. Returns whether the table
/// reaches old enough ages to give life-years lost.
fn check_life_table(options: &RowsOptions, cohorts: &[Cohort], files: &Files) -> Result<bool> {
    let [male, female] = options.life_table_codes.each_ref().map(Option::as_deref);
    let table = options
        .life_table
        .as_ref()
        .map(|path| LifeTable::from_path(files, path, male, female))
        .transpose()?;
    if options.sex.is_none() && table.as_ref().is_none_or(LifeTable::needs_sex) {
        let cause = "the life table is by sex, so give --sex: a column, or `female` or `male` for everybody";
        return Err(Error::input("--from", cause));
    }
    let Some(table) = table else { return Ok(true) };
    if table.has_years() && options.diagnosed.is_none() && options.from_date.is_none() {
        let cause = "is by calendar year, so give --diagnosed, the column of dates or years of diagnosis";
        return Err(Error::input("--life-table", cause));
    }
    let mut has_whole_lives = true;
    for cohort in cohorts {
        let Some(rows) = &cohort.rows else { continue };
        let mut past_table = 0.0;
        for patient in patients(cohort) {
            let who = &patient.covariates;
            let lifetime =
                table.lifetime(who.sex().unwrap_or_default(), who.age, who.diagnosed, f64::INFINITY);
            let lifetime = lifetime.map_err(|cause| Error::input(rows.0.place_of(patient), cause))?;
            past_table += lifetime.alive(lifetime.table_end);
        }
        has_whole_lives &= past_table <= MOST_PAST_TABLE * patients(cohort).len() as f64;
    }
    if !has_whole_lives {
        files.warn(
            "many patients would outlive the life table, so life-years lost are left out; add older ages"
                .into(),
        );
    }
    Ok(has_whole_lives)
}
