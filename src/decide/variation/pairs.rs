//! Two-way analysis: the recommendation on a grid over the ranges of two inputs.

use super::input::Input;
use super::pinning::{BaseChoice, Subsample, Trial};
use crate::decide::Outcome;
use crate::decide::basis::Basis;
use crate::decide::choice::CHOICES_SHOWN;
use crate::error::Result;
use crate::output::{Axis, Cell, Figure, Mark, Panel, Point, Series, Sheet, Tone};
use crate::readable::rounded;

/// The grid's steps from one end of a range to the other.
const STEPS: usize = 10;

/// How many colours a plot can tell apart.
const COLOURS: usize = 6;

const COLUMNS: [&str; 10] = [
    "context",
    "input_x",
    "x",
    "input_y",
    "y",
    "recommended",
    "probability_optimal",
    "lead",
    "mcse",
    "failure",
];

struct Map<'a> {
    inputs: &'a [Input; 2],
    ranges: [[f64; 2]; 2],
    /// With the values of the two inputs.
    trials: Vec<([f64; 2], Trial)>,
}

/// Adds `two-way.csv`, and a figure for each pair.
pub fn report(
    basis: &Basis,
    choices: &[BaseChoice],
    pairs: &[[Input; 2]],
    sets: Option<usize>,
    outcome: &mut Outcome,
) -> Result<()> {
    if pairs.is_empty() {
        return Ok(());
    }
    let subsample = Subsample::new(basis, choices, sets, pairs.len() * (STEPS + 1).pow(2))?;
    let mut sheet = Sheet { columns: COLUMNS.map(String::from).into(), rows: Vec::new() };
    for (index, inputs) in pairs.iter().enumerate() {
        let slots = [inputs[0].slot(basis)?, inputs[1].slot(basis)?];
        let ranges = [0, 1].map(|side| inputs[side].spread(&slots[side], basis).range);
        let points: Vec<_> = grid(ranges[0]).flat_map(|x| grid(ranges[1]).map(move |y| [x, y])).collect();
        let pins: Vec<_> = points.iter().map(|&[x, y]| vec![(&slots[0], x), (&slots[1], y)]).collect();
        let map = Map { inputs, ranges, trials: points.into_iter().zip(subsample.trials(&pins)?).collect() };
        for (at, choice) in choices.iter().enumerate() {
            sheet.rows.extend(map.trials.iter().map(|(point, trial)| map.row(*point, trial, at, choice)));
        }
        outcome.warnings.extend(map.warning());
        outcome.figures.push(Figure {
            name: format!("two-way-{}", index + 1),
            title: format!("The recommendation by {} and {}", inputs[0].name, inputs[1].name),
            caption: format!(
                "The choice with the best mean when both are pinned. A tile is fainter where that choice is best \
                 in fewer sets, and blank where most can't be solved. {} Pinning an input ignores its \
                 correlations with the others.",
                subsample.describe()
            ),
            panels: map.panels(&choices[..choices.len().min(CHOICES_SHOWN)]),
        });
    }
    outcome.sheets.push(("two-way.csv".into(), sheet));
    Ok(())
}

fn grid([low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    (0..STEPS).map(move |step| low + (high - low) * step as f64 / STEPS as f64).chain([high])
}

impl Map<'_> {
    fn row(&self, point: [f64; 2], trial: &Trial, at: usize, choice: &BaseChoice) -> Vec<Cell> {
        let mut cells = vec![Cell::Text(choice.context.clone())];
        for (input, value) in self.inputs.iter().zip(point) {
            cells.extend([Cell::Text(input.name.clone()), Cell::Number(value)]);
        }
        if let Some(standing) = trial.standings.get(at) {
            let lead = choice.lead(&standing.leads);
            cells.push(Cell::Text(choice.labels[standing.best].clone()));
            cells.extend([standing.probability, lead.value, lead.mcse].map(Cell::Number));
        }
        cells.resize(COLUMNS.len() - 1, Cell::Empty);
        cells.push(trial.failure.clone().map_or(Cell::Empty, Cell::Text));
        cells
    }

    fn warning(&self) -> Option<String> {
        let mut failures =
            self.trials.iter().filter_map(|(point, trial)| Some((point, trial.failure.as_ref()?)));
        let (point, failure) = failures.next()?;
        let [x, y] = point.map(rounded);
        Some(format!(
            "with `{}` and `{}` pinned, sets fail at {} of {} points, which two-way.csv lists; at {x} and {y}, \
             {failure}",
            self.inputs[0].name,
            self.inputs[1].name,
            1 + failures.count(),
            self.trials.len()
        ))
    }

    /// An alternative has one colour in all the panels. If colours run out, the rarest share the last.
    fn panels(&self, choices: &[BaseChoice]) -> Vec<Panel> {
        let winners = |at: usize| {
            self.trials.iter().filter_map(move |(point, trial)| Some((*point, trial.standings.get(at)?)))
        };
        let mut counts = indexmap::IndexMap::<&str, usize>::new();
        for (at, choice) in choices.iter().enumerate() {
            winners(at)
                .for_each(|(_, standing)| *counts.entry(&choice.labels[standing.best]).or_default() += 1);
        }
        counts.sort_by(|_, a, _, b| b.cmp(a));
        let mut labels: Vec<&str> = counts.keys().copied().collect();
        if labels.len() > COLOURS {
            labels.truncate(COLOURS - 1);
            labels.push("Other choices");
        }
        let span = |side: usize, value: f64| {
            let [low, high] = self.ranges[side];
            let half = (high - low) / (2 * STEPS) as f64;
            [(value - half).max(low), (value + half).min(high)]
        };
        let panel = |(at, choice): (usize, &BaseChoice)| {
            let mut tiles = vec![Vec::new(); labels.len()];
            for ([x, y], standing) in winners(at) {
                let colour = counts.get_index_of(choice.labels[standing.best].as_str()).unwrap_or(0);
                tiles[colour.min(COLOURS - 1)].push(Point::tile(
                    span(0, x),
                    span(1, y),
                    standing.probability,
                ));
            }
            let used = tiles.into_iter().enumerate().filter(|(_, tiles)| !tiles.is_empty());
            let series = used
                .map(|(colour, tiles)| Series::new(labels[colour], Mark::Tiles, Tone::Result(colour), tiles));
            Panel {
                title: choice.context.clone(),
                position: Axis::new(&self.inputs[0].name).including(&self.ranges[0]),
                value: Axis::new(&self.inputs[1].name).including(&self.ranges[1]),
                series: series.collect(),
                ..Panel::default()
            }
        };
        choices.iter().enumerate().map(panel).collect()
    }
}
