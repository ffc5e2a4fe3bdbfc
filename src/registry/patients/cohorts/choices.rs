//! An item of `patients`, checked and turned into the choices that `oncocal targets` takes as flags.

use super::keys::{EventColumns, PatientFile};
use super::shorthand::NameOr;
use crate::error::Result;
use crate::input::{Place, units};
use crate::registry::patients::kaplan_meier::TIED;
use crate::registry::patients::options::{Classes, Details, Feature, Options};
use crate::registry::patients::people::OLDEST;
use crate::registry::patients::period::period_limit;

/// The likelihood has a cell for each pair of intervals.
const MOST_TIMES: usize = 20;

const SITES: [&str; 3] = ["local", "regional", "distant"];

pub struct Choices {
    pub options: Options,
    pub details: Details,
    pub edges: Vec<f64>,
    /// The group of every row, unless `options.by` names columns.
    pub group: Option<String>,
    pub renames: Vec<String>,
}

impl Choices {
    pub fn new(file: PatientFile, item: &Place) -> Result<Self> {
        check_combinations(&file, item)?;
        let has_dates = file.from_date.is_some();
        let mut missing = file.missing.0;
        let mut events = |columns, key| event_options(columns, has_dates, &item.key(key), &mut missing);
        let death = events(file.death.columns(), "death")?;
        let recurrence =
            file.recurrence.as_ref().map(|keys| events(keys.columns(), "recurrence")).transpose()?;
        let cause = file.death.cause.map(|cause| {
            let place = item.key("death").key("cause");
            if cause.cancer.0.is_empty() {
                return Err(place.key("cancer").error("is empty; list the values for death from the cancer"));
            }
            let rest = cause.other.0.is_empty().then_some(1);
            classes(cause.column, &death, vec![cause.cancer.0, cause.other.0], rest, &place)
        });
        let recurrence_includes_death = file.recurrence.as_ref().is_some_and(|keys| keys.includes_death);
        let site =
            file.recurrence.and_then(|keys| keys.site).zip(recurrence.as_ref()).map(|(site, events)| {
                let mut values = vec![site.local.0, site.regional.0, site.distant.0];
                if values.iter().all(Vec::is_empty) {
                    values = SITES.map(|site| vec![site.to_owned()]).into();
                }
                classes(site.column, events, values, None, &item.key("recurrence").key("site"))
            });
        let age = file.age.parse::<f64>().ok();
        if age.is_some_and(|age| !(0.0..=OLDEST as f64).contains(&age)) {
            let cause = format!("found {}; expected a column, or an age from 0 to {OLDEST}", file.age);
            return Err(item.key("age").error(cause));
        }
        let details = Details {
            cause: cause.transpose()?,
            site: site.transpose()?,
            recurrence,
            recurrence_includes_death,
            features: features(file.features, &item.key("features"))?,
            age,
            period: file.period.map(|ends| period(&ends, &item.key("period"))).transpose()?,
            is_confidential: true,
        };
        let (group, by, renames) = match file.group {
            NameOr::Name(name) => (Some(name), Vec::new(), Vec::new()),
            NameOr::Long(keys) if keys.column.0.is_empty() => {
                return Err(item.key("group").key("column").error("is empty; name a column"));
            }
            NameOr::Long(keys) => {
                (None, keys.column.0, keys.names.iter().map(|(old, new)| format!("{old}={new}")).collect())
            }
        };
        let (sex, male, female) = match file.sex {
            None => (None, None, None),
            Some(NameOr::Name(column)) => (Some(column), None, None),
            Some(NameOr::Long(keys)) => (Some(keys.column), keys.male, keys.female),
        };
        if male.is_some() && male == female {
            return Err(item.key("sex").error("`male` and `female` have the same code"));
        }
        let options = Options {
            from_date: file.from_date,
            date_order: file.date_order,
            diagnosed: file.diagnosed,
            censor_gaps: file.censor_gaps,
            entry: file.entry,
            filters: file.filters.0,
            age: age.is_none().then_some(file.age),
            sex,
            female,
            male,
            unit: file.unit,
            by,
            keep_case: file.keep_case,
            completed: file.completed,
            missing,
            ids: file.id.0,
            keep_first: file.keep_first,
            no_id: file.no_id,
            ..death
        };
        Ok(Self { options, details, edges: edges(&file.times, &item.key("times"))?, group, renames })
    }
}

fn check_combinations(file: &PatientFile, item: &Place) -> Result<()> {
    let (has_dates, has_id) = (file.from_date.is_some(), !file.id.0.is_empty());
    let faults = [
        (has_dates && file.unit.is_some(), "unit", "has no meaning for dates; leave out it or `from_date`"),
        (has_dates && file.completed, "completed", "has no meaning for dates; leave out it or `from_date`"),
        (file.keep_first && !has_id, "keep_first", "needs `id`, the column that identifies a patient"),
        (file.no_id && has_id, "no_id", "contradicts `id`; leave one out"),
        (
            file.period.is_some() && !has_dates && file.diagnosed.is_none(),
            "period",
            "needs `diagnosed`, the column of dates or years of diagnosis",
        ),
    ];
    let fault = faults.into_iter().find(|(applies, ..)| *applies);
    fault.map_or(Ok(()), |(_, key, cause)| Err(item.key(key).error(cause)))
}

/// Adds the event's own codes for an unknown value to `missing`.
fn event_options(
    keys: EventColumns,
    has_dates: bool,
    place: &Place,
    missing: &mut Vec<String>,
) -> Result<Options> {
    if has_dates && !keys.time.is_empty() {
        let cause =
            "with `from_date`, give `to_date`; for a date of diagnosis beside `time`, give `diagnosed`";
        return Err(place.key("time").error(cause));
    }
    if !has_dates && !keys.to_date.is_empty() {
        return Err(place
            .key("to_date")
            .error("needs `from_date`, the column of dates on which follow-up starts"));
    }
    let (key, ends) = if has_dates { ("to_date", keys.to_date) } else { ("time", keys.time) };
    if ends.is_empty() {
        return Err(place.error(format!("the key `{key}` is missing")));
    }
    if ![1, ends.len()].contains(&keys.event.len()) {
        return Err(place.key("event").error(format!("give one column, or one for each `{key}`")));
    }
    for code in keys.missing {
        match code.contains('=') {
            true => missing.push(code.clone()),
            false => missing.extend(ends.iter().chain(keys.event).map(|column| format!("{column}={code}"))),
        }
    }
    Ok(Options {
        durations: keys.time.into(),
        to_dates: keys.to_date.into(),
        events: keys.event.into(),
        event_values: keys.values.into(),
        censor_missing: keys.censor_missing,
        ..Options::default()
    })
}

fn classes(
    column: Option<String>,
    events: &Options,
    values: Vec<Vec<String>>,
    rest: Option<usize>,
    place: &Place,
) -> Result<Classes> {
    let all = values.concat();
    if let Some(at) = (1..all.len()).find(|&at| all[..at].contains(&all[at])) {
        return Err(place.error(format!("`{}` is listed twice; keep one", all[at])));
    }
    match (column, &events.events[..]) {
        (Some(column), _) => Ok(Classes { column, values, rest }),
        (None, [event]) => Ok(Classes { column: event.clone(), values, rest }),
        (None, _) => Err(place.error("the key `column` is missing")),
    }
}

fn features(listed: Vec<NameOr<Feature>>, list: &Place) -> Result<Vec<Feature>> {
    let mut features = Vec::<Feature>::new();
    for (index, feature) in listed.into_iter().enumerate() {
        let feature = match feature {
            NameOr::Name(column) => Feature { column, ..Feature::default() },
            NameOr::Long(feature) => feature,
        };
        let (name, is_transformed) = (feature.name(), feature.is_transformed());
        let has_levels = feature.categorical.unwrap_or(feature.reference.is_some());
        let is_age = name == "age" && !has_levels;
        let numbers = [feature.shift, feature.centre, feature.scale];
        let fault = match () {
            () if is_age && feature.column == "age" && !is_transformed => continue,
            () if is_age => "`age` is a feature already, in years; give this one another `name`",
            () if name.is_empty() || name.contains(|letter: char| letter.is_control() || letter == '`') => {
                "this can't name a feature; give a `name` of letters, digits and `_`"
            }
            () if features.iter().any(|other| other.name() == name) => {
                "an earlier feature has this name; give one another `name`"
            }
            () if has_levels && is_transformed => "levels take no `log`, `shift`, `centre` or `scale`",
            () if !has_levels && feature.reference.is_some() => "only levels have a `reference`",
            () if numbers.iter().flatten().any(|number| !number.is_finite()) => "expected finite numbers",
            () if feature.scale.is_some_and(|scale| scale <= 0.0) => "`scale` must be above 0",
            () => {
                features.push(feature);
                continue;
            }
        };
        return Err(list.index(index).error(fault));
    }
    Ok(features)
}

fn edges(written: &[String], list: &Place) -> Result<Vec<f64>> {
    if !(1..=MOST_TIMES).contains(&written.len()) {
        let found = written.len();
        return Err(list.error(format!("found {found} times; expected 1 to {MOST_TIMES}, such as [1, 2, 5]")));
    }
    let mut edges = Vec::<f64>::new();
    for (index, text) in written.iter().enumerate() {
        let expected = match units::years(text.trim()) {
            None => "a time such as 5, 18mo or 90d",
            Some(years) if years <= TIED => "a time above 0, where the first interval starts",
            Some(years) if years > OLDEST as f64 => "years, or a time with its unit, such as 365d",
            Some(years) if edges.last().is_some_and(|last| years <= last + TIED) => {
                "a later time than the one before"
            }
            Some(years) => {
                edges.push(years);
                continue;
            }
        };
        return Err(list.index(index).error(format!("found `{text}`; expected {expected}")));
    }
    Ok(edges)
}

fn period(ends: &[String; 2], place: &Place) -> Result<[f64; 2]> {
    let year = |index: usize| {
        let text = &ends[index];
        period_limit(text, index == 1).ok_or_else(|| {
            place.index(index).error(format!("found `{text}`; expected a year, or a date such as 2015-01-31"))
        })
    };
    let (from, to) = (year(0)?, year(1)?);
    if from < to { Ok([from, to]) } else { Err(place.error("ends before it starts; give [from, to]")) }
}
