//! A study's derived values over a run's sets, as rows of `summary.csv`.

use rayon::prelude::*;

use super::draws::summary_row;
use super::fit::{Predicting, complete_summary};
use crate::calibrate::{Diagnostics, Draws};
use crate::error::Result;
use crate::math::linear::transpose;
use crate::output::Cell;
use crate::readable::counted;
use crate::run::Sets;

/// A derived value's row of `summary.csv`. It has no numbers if the value is undefined for some of the sets.
#[derive(Clone, Debug, serde::Deserialize)]
pub struct DerivedRow {
    pub set: Sets,
    #[serde(rename = "parameter")]
    pub name: String,
    pub mean: Option<f64>,
    pub sd: Option<f64>,
    pub lower: Option<f64>,
    pub median: Option<f64>,
    pub upper: Option<f64>,
    pub rhat: Option<f64>,
    pub ess_bulk: Option<f64>,
    pub ess_tail: Option<f64>,
}

/// The name of each derived value, and its value in each of the sets.
pub fn derived_values(model: &mut Predicting, sets: &[Vec<f64>]) -> Result<Vec<(String, Vec<f64>)>> {
    let derived = &model.problem.derived;
    let answers = model.answers(derived.queries(), sets)?;
    let evaluate = |(set, answers): (&Vec<f64>, &Vec<f64>)| {
        let mut values = set.clone();
        derived.evaluate(&mut values, answers);
        values.split_off(set.len())
    };
    let by_set: Vec<_> = sets.par_iter().zip(&answers).map(evaluate).collect();
    Ok(derived.names().iter().cloned().zip(transpose(&by_set)).collect())
}

/// A row for each derived value, and a warning for each that some of the draws leave undefined.
pub fn derived_rows(
    derived: &[(String, Vec<f64>)],
    sets: Sets,
    draws: &Draws,
) -> (Vec<Vec<Cell>>, Vec<String>) {
    let (mut rows, mut warnings) = (Vec::new(), Vec::new());
    for (name, values) in derived {
        let undefined = values.iter().filter(|value| !value.is_finite()).count();
        let diagnostics = (undefined == 0).then(|| Diagnostics::of_uneven(values, draws.chains));
        rows.push(summary_row(sets, name, complete_summary(values), diagnostics.as_ref()));
        if undefined > 0 {
            warnings.push(format!(
                "the derived value `{name}` is undefined for {undefined} of the {}, so it has no summary over them: \
                 the rest would be a biased sample",
                counted(values.len(), &format!("{sets} set"))
            ));
        }
    }
    (rows, warnings)
}
