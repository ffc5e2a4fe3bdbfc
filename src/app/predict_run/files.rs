//! The files of `--draws` and `--plot`.

use std::path::Path;

use super::questions::Row;
use crate::error::{Error, Result};
use crate::input::Files;
use crate::output::column::{Column, Type, Value};
use crate::output::{Block, NewFile, TableFile};
use crate::report::{Prediction, draw_predictions};
use crate::run::{INDEX_COLUMNS, Run, Sets};

pub struct Outputs {
    draws: Option<TableFile>,
    plot: Option<NewFile>,
}

impl Outputs {
    /// Not even `force` replaces one of the runs' own files, or one of `inputs`.
    pub fn claim(
        draws: Option<&Path>,
        plot: Option<&Path>,
        force: bool,
        runs: &[Run],
        inputs: &Files,
    ) -> Result<Self> {
        for shown in draws.iter().chain(&plot) {
            let Ok(path) = shown.canonicalize() else { continue };
            let saved = runs.iter().flat_map(|run| {
                let names = run.record.outputs.keys().map(String::as_str).chain(["inputs"]);
                names.map(|name| run.folder().join(name))
            });
            let read = inputs.read_so_far().into_iter().map(|file| file.path);
            if saved
                .chain(read)
                .filter_map(|kept| kept.canonicalize().ok())
                .any(|kept| path.starts_with(kept))
            {
                return Err(Error::input(shown.display(), "is one of the inputs; choose another name"));
            }
        }
        if let Some(plot) =
            plot.filter(|plot| !plot.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")))
        {
            return Err(Error::input(plot.display(), "the plot is drawn as SVG, so end its name in .svg"));
        }
        Ok(Self {
            draws: draws.map(|path| TableFile::claim(path, force)).transpose()?,
            plot: plot.map(|path| NewFile::claim(path, force)).transpose()?,
        })
    }

    /// One row for each set, numbered as in its run's own table, and one column for each prediction. `taken` has the
    /// positions of each run's sets. With several runs, two more columns give each set's run.
    pub fn write_draws(
        &self,
        runs: &[Run],
        sets: Sets,
        taken: &[Vec<usize>],
        rows: &[Row],
        values: &[Vec<f64>],
    ) -> Result<()> {
        let Some(file) = &self.draws else { return Ok(()) };
        let tables = runs.iter().map(|run| run.draws(sets)).collect::<Result<Vec<_>>>()?;
        let folders: Vec<_> = runs.iter().map(|run| run.folder().display().to_string()).collect();
        let index = INDEX_COLUMNS.map(|name| Column { name: name.into(), kind: Type::Count });
        let of_run = [(".run", Type::Count), (".folder", Type::Text)]
            .map(|(name, kind)| Column { name: name.into(), kind });
        let named = rows.iter().map(|row| Column { name: row.label.clone(), kind: Type::Number });
        let is_average = runs.len() > 1;
        let columns: Vec<_> =
            index.into_iter().chain(of_run.into_iter().filter(|_| is_average)).chain(named).collect();
        let fill = |_, block: &mut Block| {
            let pooled =
                taken.iter().enumerate().flat_map(|(run, sets)| sets.iter().map(move |&set| (run, set)));
            for (row, (run, set)) in pooled.enumerate() {
                let draw = tables[run].rows[set].iter().take(INDEX_COLUMNS.len());
                let index = draw.map(|&number| Value::Count(number as u32));
                let of_run = [Value::Count(run as u32 + 1), Value::Text(&folders[run])];
                let own =
                    values.iter().map(|column| Some(column[row]).filter(|value| !value.is_nan()).into());
                block.push(index.chain(of_run.into_iter().filter(|_| is_average)).chain(own));
            }
            Ok(())
        };
        file.write(&columns, 1, fill, |_| ()).map(drop)
    }

    /// Draws the plot, and puts both files in place.
    pub fn publish(self, predictions: &[Prediction], basis: &str, reservations: &[String]) -> Result<()> {
        if let Some(plot) = self.plot {
            plot.publish_bytes(draw_predictions(predictions, basis, reservations)?.as_bytes())?;
        }
        self.draws.map_or(Ok(()), TableFile::publish)
    }
}
