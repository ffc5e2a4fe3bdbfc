//! Registry data as a targets file.

use std::path::{Path, PathBuf};

use super::context::Context;
use crate::error::{Error, Result};
use crate::input::Files;
use crate::output::csv::{number, sheet, text, to_bytes};
use crate::output::{Cell, NewFile, Sheet};
use crate::readable::counted;
use crate::registry::estimators::Estimator;
use crate::registry::group_names::{file_stem, rename_curves};
use crate::registry::{exports, patients};
use crate::study::{is_known_incidence, is_known_survival};

/// In the name of the `people` file, this asks for one file a group.
const GROUP: &str = "{group}";

/// The position of `at_risk` among the columns written from patient rows.
const AT_RISK: usize = 7;

pub struct TargetsOptions {
    pub file: PathBuf,
    /// The sheet to read, if the file is a workbook.
    pub sheet: Option<String>,
    pub data: RegistryData,
    /// What the survival is of, such as `os`.
    pub endpoint: String,
    /// The times to report, in years, in any order. Patient rows need at least one.
    pub times: Vec<f64>,
    /// Names the file's only group, or picks one of the groups of summarised survival.
    pub group: Option<String>,
    /// Names the patients, so that their several curves don't count them twice; by default the file's name.
    pub cohort: Option<String>,
    /// New names for groups, each as `OLD=NEW`.
    pub renames: Vec<String>,
    /// Where the data come from; by default the file's name.
    pub source: Option<String>,
    /// Every row's allowance for model error, as a standard deviation.
    pub tolerance: Option<f64>,
    /// A CSV file to write the targets to.
    pub out: Option<PathBuf>,
    /// Allows replacing output files, but never an input.
    pub force: bool,
}

/// What the file holds, and how to read it.
pub enum RegistryData {
    Patients {
        columns: Box<patients::Options>,
        estimator: Estimator,
        /// The decimal years between which follow-up counts.
        period: Option<[f64; 2]>,
        /// A CSV file to write the counts by sex and age to, or one a group if its name holds `{group}`.
        people: Option<PathBuf>,
    },
    /// A registry's export, a program's listing, interval counts or a digitised curve.
    Summarised(exports::Options),
}

/// The targets, one row for each group and time.
pub fn targets(options: &TargetsOptions, context: &Context) -> Result<Sheet> {
    options.check_values()?;
    options.check_outputs()?;
    let mut times = options.times.clone();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-9);

    let files = Files::new();
    if let Some(sheet) = &options.sheet {
        files.choose_sheet(&options.file, sheet);
    }
    let mut targets = match &options.data {
        RegistryData::Patients { columns, estimator, period, .. } => {
            if times.is_empty() {
                return Err(Error::input(
                    options.file.display(),
                    "patient rows need --times, such as --times 1,3,5",
                ));
            }
            let estimates =
                estimator.read(&files, &options.file, columns, *period, &times, &options.renames)?;
            from_patients(options, columns, estimator, &estimates, context)?
        }
        RegistryData::Summarised(reading) => from_export(options, reading, &files, times, context)?,
    };
    context.warn(files.warnings());
    if let Some(tolerance) = options.tolerance {
        add_column(&mut targets, "tolerance", &number(tolerance));
    }
    if let Some(path) = &options.out {
        write(path, &targets, options.force, context)?;
    }
    Ok(targets)
}

fn from_patients(
    options: &TargetsOptions,
    columns: &patients::Options,
    estimator: &Estimator,
    estimates: &patients::Estimates,
    context: &Context,
) -> Result<Sheet> {
    estimates.notes.iter().for_each(|note| context.notice(note));
    if let Some(path) = options.people() {
        write_people(path, estimates, options, context)?;
    }
    let file = options.file.file_name().unwrap_or_default().display();
    let source = options.source.clone().unwrap_or_else(|| format!("{} of {file}", estimator.name()));
    if let Some(landmark) = columns.landmark {
        return Ok(intervals(estimates, landmark, &source, options));
    }
    let rows =
        estimates.points.iter().map(|(group, time, patients::Point { value, se, size, at_risk, .. })| {
            let labels = [&options.endpoint, options.group.as_ref().unwrap_or(group)].map(text);
            labels
                .into_iter()
                .chain([*time, *value, *se, *size].map(number))
                .chain([text(&source), number(*at_risk), options.cohort()])
                .collect()
        });
    let mut targets =
        sheet(["endpoint", "group", "time", "value", "se", "n", "source", "at_risk", "cohort"], rows);
    match estimator {
        Estimator::KaplanMeier => {}
        Estimator::AalenJohansen => add_column(&mut targets, "likelihood", &text("incidence")),
        Estimator::Net(_) => {
            // Net survival is no share of patients, so its intervals have no number at risk.
            targets.columns.remove(AT_RISK);
            targets.rows.iter_mut().for_each(|row| drop(row.remove(AT_RISK)));
            add_column(&mut targets, "likelihood", &text("increments"));
        }
    }
    Ok(targets)
}

fn add_column(targets: &mut Sheet, name: &str, cell: &Cell) {
    targets.columns.push(name.into());
    targets.rows.iter_mut().for_each(|row| row.push(cell.clone()));
}

/// Survival from a landmark isn't survival from time 0. As life-table intervals, it is compared with the right ratios.
fn intervals(
    estimates: &patients::Estimates,
    landmark: f64,
    source: &str,
    options: &TargetsOptions,
) -> Sheet {
    let mut rows = Vec::new();
    for curve in estimates.points.chunk_by(|one, other| one.0 == other.0) {
        let (mut start, mut before) = (landmark, 1.0);
        for (group, time, point) in curve.iter().take_while(|(.., point)| point.at_risk > 0.0) {
            let labels = [&options.endpoint, options.group.as_ref().unwrap_or(group)].map(text);
            let events = point.at_risk * (1.0 - point.value / before);
            let numbers = [start, *time, point.at_risk, events].map(number);
            rows.push(labels.into_iter().chain(numbers).chain([text(source), options.cohort()]).collect());
            (start, before) = (*time, point.value);
        }
    }
    sheet(["endpoint", "group", "start", "time", "at_risk", "events", "source", "cohort"], rows)
}

fn write_people(
    path: &Path,
    estimates: &patients::Estimates,
    options: &TargetsOptions,
    context: &Context,
) -> Result<()> {
    let table = |people: &patients::People| {
        let rows =
            people.iter().map(|&(sex, age, count)| vec![text(sex), number(age as f64), number(count as f64)]);
        sheet(["sex", "age", "count"], rows)
    };
    let Some(pattern) = path.to_str().filter(|path| path.contains(GROUP)) else {
        return write(path, &table(&estimates.people), options.force, context);
    };
    let (mut stems, mut files) = (Vec::new(), Vec::new());
    for (group, people) in &estimates.people_by_group {
        let group = options.group.as_ref().unwrap_or(group);
        if people.is_empty() {
            context.warn([format!(
                "nobody in group `{group}` has both an age and a sex, so it has no --people file"
            )]);
            continue;
        }
        let plain = file_stem(group);
        let numbered = (2..).map(|copy| format!("{plain}-{copy}"));
        let stem = [plain.clone()]
            .into_iter()
            .chain(numbered)
            .find(|stem| !stems.contains(stem))
            .unwrap_or_default();
        let path = PathBuf::from(pattern.replace(GROUP, &stem));
        options.check_people(&path)?;
        stems.push(stem);
        files.push((group, path, people));
    }
    for (group, path, people) in files {
        write(&path, &table(people), options.force, context)?;
        context.notice(format!("The `people` of group `{group}` are in {}.", path.display()));
    }
    Ok(())
}

/// Renames the groups, which are in each row's second cell.
fn rename(rows: &mut [Vec<Cell>], texts: &[String]) -> Result<()> {
    let group_of =
        |row: &Vec<Cell>| if let Cell::Text(group) = &row[1] { group.clone() } else { String::new() };
    let groups: indexmap::IndexSet<String> = rows.iter().map(group_of).collect();
    let names = rename_curves(&groups.iter().map(String::as_str).collect::<Vec<_>>(), texts)?;
    for row in rows {
        row[1] = text(names[group_of(row).as_str()]);
    }
    Ok(())
}

fn from_export(
    options: &TargetsOptions,
    reading: &exports::Options,
    files: &Files,
    times: Vec<f64>,
    context: &Context,
) -> Result<Sheet> {
    let request =
        exports::Request { endpoint: options.endpoint.clone(), group: options.group.clone(), times };
    let mut extract = exports::read(files, &options.file, reading, &request)?;
    rename(&mut extract.rows, &options.renames)?;
    extract.notes.iter().for_each(|note| context.notice(note));
    let file = options.file.file_name().unwrap_or_default().display();
    let mut source = options.source.clone().unwrap_or_else(|| file.to_string());
    source.extend(extract.source_note.map(|note| format!(" ({note})")));
    let rows = extract
        .rows
        .into_iter()
        .map(|row| row.into_iter().chain([text(&source), options.cohort()]).collect());
    Ok(sheet(extract.columns.into_iter().chain(["source", "cohort"]), rows))
}

impl TargetsOptions {
    fn cohort(&self) -> Cell {
        self.cohort.as_ref().map_or_else(|| text(self.file.file_name().unwrap_or_default().display()), text)
    }

    fn people(&self) -> Option<&PathBuf> {
        match &self.data {
            RegistryData::Patients { people, .. } => people.as_ref(),
            RegistryData::Summarised(_) => None,
        }
    }

    /// Refuses what would give wrong targets. The command line's parser refuses the same things earlier.
    fn check_values(&self) -> Result<()> {
        if self.endpoint.is_empty() {
            return Err(Error::input("--endpoint", "is empty; expected a name such as os"));
        }
        if let Some(time) = self.times.iter().find(|time| !(0.0..f64::INFINITY).contains(*time)) {
            return Err(Error::input("--times", format!("found {time}; expected a time of 0 or more")));
        }
        if let Some(tolerance) = self.tolerance.filter(|tolerance| !(0.0..1.0).contains(tolerance)) {
            let cause = format!("found {tolerance}; expected at least 0 and under 1, such as 0.02 or 2%");
            return Err(Error::input("--tolerance", cause));
        }
        let RegistryData::Patients { columns, people, estimator, period } = &self.data else { return Ok(()) };
        check_estimator(&self.endpoint, columns, estimator, period.is_some())?;
        if let Some(landmark) =
            columns.landmark.filter(|landmark| self.times.iter().any(|time| time <= landmark))
        {
            return Err(Error::input(
                "--times",
                format!("must all be after --landmark, at {landmark} years"),
            ));
        }
        if self.group.is_some() && !columns.by.is_empty() {
            return Err(Error::input("--group", "would give one name to every group of --by; leave one out"));
        }
        if people.is_some() && (columns.age.is_none() || columns.sex.is_none()) {
            return Err(Error::input("--people", "needs the columns --age and --sex"));
        }
        Ok(())
    }

    fn check_outputs(&self) -> Result<()> {
        self.out.iter().try_for_each(|path| self.check_free(path))?;
        self.people().map_or(Ok(()), |path| self.check_people(path))
    }

    fn check_people(&self, path: &Path) -> Result<()> {
        self.check_free(path)?;
        let [out, people] = [self.out.as_deref(), Some(path)].map(|path| std::path::absolute(path?).ok());
        match out.filter(|out| Some(out) == people.as_ref()) {
            Some(path) => {
                Err(Error::input(path.display(), "is both --out and --people; give each its own file"))
            }
            None => Ok(()),
        }
    }

    /// Not even `force` replaces an input.
    fn check_free(&self, path: &Path) -> Result<()> {
        let Ok(existing) = path.canonicalize() else { return Ok(()) };
        let second = match &self.data {
            RegistryData::Summarised(reading) => reading.at_risk.as_ref(),
            RegistryData::Patients { estimator: Estimator::Net(net), .. } => Some(&net.life_table),
            RegistryData::Patients { .. } => None,
        };
        let mut inputs = [&self.file].into_iter().chain(second);
        let cause = if inputs.any(|input| input.canonicalize().is_ok_and(|input| input == existing)) {
            "is one of the inputs; choose another name"
        } else if !self.force {
            "already exists; choose another name, or replace it with --force"
        } else {
            return Ok(());
        };
        Err(Error::input(path.display(), cause))
    }
}

/// Refuses an estimate that isn't what the endpoint names, and options that it lacks or would ignore.
fn check_estimator(
    endpoint: &str,
    columns: &patients::Options,
    estimator: &Estimator,
    has_period: bool,
) -> Result<()> {
    let is_net = endpoint.eq_ignore_ascii_case("net");
    let has_table = matches!(estimator, Estimator::Net(_));
    let has_cause = matches!(estimator, Estimator::AalenJohansen);
    let faults = [
        (
            is_net && !has_table,
            "--endpoint",
            "net survival from patient rows needs the population's mortality; give --life-table, with --age and --sex",
        ),
        (has_table && !is_net, "--life-table", "gives net survival; give --endpoint net, or leave it out"),
        (
            has_table && columns.age.is_none(),
            "--life-table",
            "needs the column of ages at diagnosis, as --age",
        ),
        (
            is_known_incidence(endpoint) && !has_cause,
            "--endpoint",
            "is a cumulative incidence; name every kind of death with --event-value, and the cancer's with --cause",
        ),
        (
            has_cause && is_known_survival(endpoint),
            "--cause",
            "gives a cumulative incidence, which isn't survival; give an --endpoint such as crude_cancer_death",
        ),
        (
            has_period && columns.diagnosed.is_none() && columns.from_date.is_none(),
            "--period",
            "needs the date or year of diagnosis, as --diagnosed",
        ),
        (
            columns.landmark.is_some() && (has_table || has_cause || has_period),
            "--landmark",
            "can't be used with --life-table, --cause or --period",
        ),
    ];
    faults.into_iter().find(|fault| fault.0).map_or(Ok(()), |(_, flag, cause)| Err(Error::input(flag, cause)))
}

fn write(path: &Path, table: &Sheet, force: bool, context: &Context) -> Result<()> {
    let bytes = to_bytes(table)?;
    if path.exists() && !path.is_file() {
        // A device or a pipe can't be replaced whole.
        std::fs::write(path, bytes).map_err(Error::io(path))?;
    } else {
        NewFile::claim(path, force)?.publish_bytes(&bytes)?;
    }
    context.note(format!("Wrote {} to {}.", counted(table.rows.len(), "row"), path.display()));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(file: &Path, change: fn(&mut patients::Options)) -> TargetsOptions {
        let mut columns = patients::Options {
            durations: vec!["years".into()],
            events: vec!["dead".into()],
            ..Default::default()
        };
        change(&mut columns);
        TargetsOptions {
            file: file.into(),
            sheet: None,
            data: RegistryData::Patients {
                columns: Box::new(columns),
                estimator: Estimator::KaplanMeier,
                period: None,
                people: None,
            },
            endpoint: "os".into(),
            times: vec![3.0, 1.0, 1.0],
            group: Some("all".into()),
            cohort: None,
            renames: Vec::new(),
            source: None,
            tolerance: None,
            out: None,
            force: false,
        }
    }

    #[test]
    fn patient_rows_give_the_product_limit_estimate_and_bad_options_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("patients.csv");
        std::fs::write(&file, "years,dead,arm\n1,1,a\n2,0,a\n3,1,b\n4,0,b\n").unwrap();
        let run = |options| targets(&options, &Context::default());
        let rows = run(options(&file, |_| ())).unwrap().rows;
        let points: Vec<_> = rows.iter().map(|row| row[2..4].to_vec()).collect();
        assert_eq!(points, [[1.0, 0.75].map(number), [3.0, 0.375].map(number)]);

        for (options, flag) in [
            (options(&file, |columns| columns.by = vec!["arm".into()]), "--group"),
            (TargetsOptions { times: vec![f64::NAN], ..options(&file, |_| ()) }, "--times"),
        ] {
            assert!(run(options).unwrap_err().to_string().contains(flag));
        }
    }
}
