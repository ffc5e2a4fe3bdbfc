//! What a run is asked: a file's `derived` values, a question given as options, or the study's own values.

use indexmap::{IndexMap, IndexSet};
use schemars::{JsonSchema, Schema};
use serde::de::IgnoredAny;

use crate::error::{Error, Result};
use crate::input::{Place, Scope, schema};
use crate::model::{Derivations, Derived, Problem, Question, Statistic};
use crate::report::Subject;
use crate::run::Run;
use crate::study::patients::Cohort;

/// Questions for `oncocal predict RUN`.
#[derive(serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct File {
    /// Laid over the run's own settings: new groups, patients or schedules.
    #[schemars(with = "Option<IndexMap<String, serde_json::Value>>")]
    settings: Option<IndexMap<String, IgnoredAny>>,
    /// The values to predict, by name. They may use the parameters, and the study's own derived values.
    #[schemars(with = "Option<IndexMap<String, Derived>>")]
    derived: Option<IndexMap<String, IgnoredAny>>,
}

pub fn questions_schema() -> Schema {
    schema::of::<File>()
}

/// One question, put for each group at each time.
pub struct Asked {
    /// Its own group and time are not used.
    pub question: Question,
    /// By default every group that the run's targets have.
    pub groups: Vec<String>,
    pub times: Vec<f64>,
    /// The group that each of the others is compared with.
    pub versus: Option<String>,
}

/// How a row's value follows from a set's values, by their slots.
#[derive(Clone, Copy)]
pub enum Source {
    Slot(usize),
    Difference(usize, usize),
    Ratio(usize, usize),
}

/// One row of the output.
pub struct Row {
    pub subject: Subject,
    /// Tells it from every other row, in messages and as a column of the draws.
    pub label: String,
    pub source: Source,
}

pub struct Questions {
    /// Under the file's settings.
    pub problem: Problem,
    /// In the order in which they extend a set.
    pub derivations: Vec<Derivations>,
    /// How many of the slots after the parameters' are left without a value, as nothing uses them.
    pub skipped: usize,
    pub rows: Vec<Row>,
}

impl Questions {
    pub fn read(run: &Run, file: Option<&Place>, asked: Option<&Asked>) -> Result<Self> {
        let mut problem = run.problem_with_rows()?;
        if let Some(file) = file {
            let File { settings, derived } = file.parse()?;
            if settings.is_some() {
                problem = problem.with_settings(&file.key("settings"))?;
            } else if derived.is_none_or(|derived| derived.is_empty()) {
                return Err(file.error("asks nothing; give it `derived` values"));
            }
        }
        let (model, own) = (problem.model.as_ref(), &problem.derived);
        let parameters = problem.study.priors.names();
        let mut scope = Scope::new(parameters.iter().chain(own.names()));
        let own_slots = parameters.len()..scope.slots();
        let (mut derivations, mut rows) = (Vec::new(), Vec::new());
        if let Some(file) = file {
            let derived = Derivations::read(&file.key("derived"), model, &mut scope)?;
            for (name, question) in derived.names().iter().zip(derived.questions()) {
                if let Some(question) = question {
                    check_group(question, &derived, &problem, &file.key("derived").key(name).key("group"))?;
                }
            }
            rows.extend(named_rows(&derived, own_slots.end));
            derivations.push(derived);
        }
        if let Some(asked) = asked {
            derivations.push(asked.read(&problem, &mut scope, &mut rows)?);
        }
        let is_own = |row: &Row| own.names().contains(&row.subject.endpoint);
        let needs_own =
            rows.is_empty() || rows.iter().any(is_own) || own_slots.clone().any(|slot| scope.is_used(slot));
        if rows.is_empty() {
            rows.extend(named_rows(own, own_slots.start));
        }
        if rows.is_empty() {
            let cause = format!(
                "its study has no `derived` values, so ask for something: give a file of questions with \
                 `derived`, or --endpoint (one of {}) with --times",
                model.endpoints().join(", ")
            );
            return Err(Error::input(run.folder().display(), cause));
        }
        if needs_own {
            derivations.insert(0, own.clone());
        }
        Ok(Self { skipped: if needs_own { 0 } else { own_slots.len() }, problem, derivations, rows })
    }

    /// The study's cohorts whose patients may be the people of a group that is asked about.
    pub fn cohorts_asked_about(&self) -> Vec<&Cohort> {
        let Some(model) = self.problem.model.fits_patients() else { return Vec::new() };
        let is_asked = |group: &str| {
            let mut queries = self.derivations.iter().flat_map(Derivations::queries);
            queries.any(|query| query.group.is_empty() || query.group.eq_ignore_ascii_case(group))
        };
        let cohorts = &self.problem.study.cohorts;
        let matters = |&(index, cohort): &(usize, &Cohort)| {
            let group = &cohort.summary.group;
            let is_pooled = cohorts.iter().filter(|other| other.summary.group == *group).count() > 1;
            is_asked(model.group_of(index)) || (is_pooled && is_asked(group))
        };
        cohorts.iter().enumerate().filter(matters).map(|(_, cohort)| cohort).collect()
    }
}

/// Puts each run's rows in the order of the first's, and refuses runs that would answer different questions.
pub fn align(questions: &mut [Questions], runs: &[Run]) -> Result<()> {
    let Some((first, others)) = questions.split_first_mut() else { return Ok(()) };
    let position = |row: &Row, rows: &[Row]| {
        let meaning = |Row { label: name, subject, .. }: &Row| (name.clone(), label(subject));
        rows.iter().position(|other| meaning(other) == meaning(row))
    };
    for (other, run) in others.iter_mut().zip(&runs[1..]) {
        let is_unpaired = |row: &&Row| position(row, &first.rows).and(position(row, &other.rows)).is_none();
        if let Some(row) = first.rows.iter().chain(&other.rows).find(is_unpaired) {
            let cause = format!(
                "it and {} don't both give `{}`, or mean different things by it; say what to predict with a file of \
                 questions, or with --endpoint and --group",
                runs[0].folder().display(),
                row.label
            );
            return Err(Error::input(run.folder().display(), cause));
        }
        other.rows.sort_by_cached_key(|row| position(row, &first.rows));
    }
    Ok(())
}

/// A model without groups takes any name as a label, and would answer for a group that doesn't exist. Only the
/// targets' own labels are allowed then. An external program has to judge its groups itself.
fn check_group(question: &Question, derived: &Derivations, problem: &Problem, place: &Place) -> Result<()> {
    let group = &question.group;
    let is_label = problem.study.targets.rows().iter().any(|target| target.query.group == *group);
    if group.is_empty() || is_label || problem.is_external() {
        return Ok(());
    }
    let Some(mut query) = derived.queries().iter().find(|query| query.group == *group).cloned() else {
        return Ok(());
    };
    query.group.push('\0');
    match problem.model.check(&query) {
        Ok(()) => Err(place.error(format!("unknown group `{group}`; the model has no `groups`"))),
        Err(_) => Ok(()),
    }
}

fn named_rows(derived: &Derivations, first_slot: usize) -> impl Iterator<Item = Row> {
    derived.names().iter().zip(derived.questions()).enumerate().map(move |(index, (name, question))| {
        let expression = || Subject { quantity: name.clone(), ..Subject::default() };
        let subject = question.map_or_else(expression, subject);
        let subject = Subject { name: name.clone(), ..subject };
        Row { subject, label: name.clone(), source: Source::Slot(first_slot + index) }
    })
}

impl Asked {
    /// Adds a row for each group and time, and then those of the comparisons.
    fn read(&self, problem: &Problem, scope: &mut Scope, rows: &mut Vec<Row>) -> Result<Derivations> {
        let groups = self.groups(problem)?;
        let mut times = Vec::new();
        for time in self.times.iter().copied().map(Some).chain(self.times.is_empty().then_some(None)) {
            if !times.contains(&time) {
                times.push(time);
            }
        }
        let mut entries = Vec::new();
        for group in &groups {
            for &time in &times {
                let question = Question { group: group.clone(), time, ..self.question.clone() };
                let place = Place::from_text(&self.options(&question), "")?;
                entries.push((label(&subject(&question)), Derived::Question(question), place));
            }
        }
        let first = scope.slots();
        let derived = Derivations::new(entries, problem.model.as_ref(), scope)?;
        for question in derived.questions().flatten() {
            check_group(question, &derived, problem, &Place::from_text(&self.options(question), "")?)?;
        }
        let subjects: Vec<_> = derived.questions().flatten().map(subject).collect();
        let mut add = |subject: Subject, source| rows.push(Row { label: label(&subject), subject, source });
        for (index, subject) in subjects.iter().enumerate() {
            add(subject.clone(), Source::Slot(first + index));
        }
        let Some(versus) = self.versus.as_ref().and_then(|group| groups.get_index_of(group)) else {
            return Ok(derived);
        };
        let difference: fn(usize, usize) -> Source = Source::Difference;
        for (name, no_effect, source) in [("difference", 0.0, difference), ("ratio", 1.0, Source::Ratio)] {
            for (index, one) in subjects.iter().enumerate().filter(|(index, _)| index / times.len() != versus)
            {
                let other = versus * times.len() + index % times.len();
                let subject = Subject {
                    name: name.into(),
                    quantity: format!(
                        "{name} {} {}",
                        if name == "ratio" { "of" } else { "in" },
                        one.quantity
                    ),
                    group: format!("{} vs {}", one.group, subjects[other].group),
                    no_effect: Some(no_effect),
                    is_quantile: false,
                    in_years: one.in_years && name == "difference",
                    ..one.clone()
                };
                add(subject, source(first + index, first + other));
            }
        }
        Ok(derived)
    }

    /// Includes the group that the others are compared with.
    fn groups(&self, problem: &Problem) -> Result<IndexSet<String>> {
        let mut groups: IndexSet<_> = self.groups.iter().cloned().collect();
        let is_own = |endpoint: &String| {
            problem.derived.names().iter().any(|name| name.eq_ignore_ascii_case(endpoint))
        };
        if groups.is_empty() && !is_own(&self.question.endpoint) {
            let queries = problem.study.targets.rows().iter().map(|target| &target.query);
            groups.extend(queries.filter(|query| !is_own(&query.endpoint)).map(|query| query.group.clone()));
            if groups.is_empty() {
                groups.extend(problem.derived.queries().iter().map(|query| query.group.clone()));
            }
        }
        if groups.is_empty() {
            groups.insert(String::new());
        }
        groups.extend(self.versus.clone());
        if self.versus.is_some() && groups.len() < 2 {
            return Err(Error::input(
                "--versus",
                "there is no other group to compare; name one with --group",
            ));
        }
        Ok(groups)
    }

    /// The options that ask this one question, as the place of its errors.
    fn options(&self, question: &Question) -> String {
        let mut options = format!("--endpoint {}", question.endpoint);
        if !question.group.is_empty() {
            let is_versus = self.versus.as_ref() == Some(&question.group);
            options += &format!(" --{} {:?}", if is_versus { "versus" } else { "group" }, question.group);
        }
        let numbers = [
            ("times", question.time),
            ("given", question.given),
            ("given-recurrence-free", question.given_recurrence_free),
            ("quantile", question.quantile),
        ];
        options.extend(numbers.iter().filter_map(|(flag, value)| Some(format!(" --{flag} {}", (*value)?))));
        options
    }
}

pub fn is_quantile(question: &Question) -> bool {
    question.quantile.is_some() || matches!(question.statistic, Some(Statistic::Median))
}

fn subject(question: &Question) -> Subject {
    let endpoint = &question.endpoint;
    let mut quantity = match (&question.statistic, question.quantile) {
        (Some(Statistic::RestrictedMean), _) => format!("restricted mean of {endpoint}"),
        (Some(Statistic::Median), _) => format!("median of {endpoint}"),
        (None, Some(share)) => format!("{share} quantile of {endpoint}"),
        (None, None) => endpoint.clone(),
    };
    quantity.extend(question.given.map(|time| format!(" given {time} y")));
    quantity.extend(question.given_recurrence_free.map(|time| format!(" given no recurrence by {time} y")));
    Subject {
        name: quantity.clone(),
        quantity,
        endpoint: endpoint.clone(),
        group: question.group.clone(),
        time: question.time,
        is_quantile: is_quantile(question),
        in_years: is_quantile(question) || question.statistic.is_some(),
        no_effect: None,
    }
}

/// Such as "os of treated at 5 y".
fn label(subject: &Subject) -> String {
    let mut label = subject.quantity.clone();
    if !subject.group.is_empty() {
        label += &format!(" of {}", subject.group);
    }
    label.extend(subject.time.map(|time| format!(" at {time} y")));
    label
}
