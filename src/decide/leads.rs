//! Each recommendation's lead over its runner-up, set by set.

use super::outcome::Outcome;

impl Outcome {
    /// The positions of the sets that could be solved.
    pub fn solved_sets(&self) -> &[usize] {
        &self.solved
    }

    /// For each choice that has a runner-up: its key in `summary.csv`, and the lead in each of the `solved_sets`.
    pub fn leads(&self) -> impl Iterator<Item = (&str, Vec<f64>)> {
        self.assessments.iter().filter_map(|one| Some((one.key.as_str(), one.comparison.runner_up()?.1)))
    }
}
