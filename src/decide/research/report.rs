//! The summary rows, table, sentences and figures of the proposed studies.

use super::words::Words;
use super::worth::Worth;
use crate::decide::outcome::Outcome;
use crate::decide::precision::Estimate;
use crate::math::stats::Z_95;
use crate::output::{Axis, Cell, Figure, Mark, Panel, Point, Series, Sheet, Tone};

/// How many choices get sentences and a panel; summary.csv has them all.
pub const CHOICES_SHOWN: usize = 6;

const COLUMNS: [&str; 9] =
    ["context", "study", "size", "evsi", "evsi_mcse", "population_evsi", "cost", "net_gain", "net_gain_mcse"];

/// One choice, and what each study is worth to it.
pub type Valued<'a> = (Words<'a>, Vec<Worth<'a>>);

pub fn add(choices: &[Valued], outcome: &mut Outcome) {
    add_rows(choices, outcome);
    let Some((first, studies)) = choices.first() else { return };
    let uncertain = choices.iter().filter(|(words, _)| words.assessment.comparison.evpi() > 0.0);
    let shown: Vec<_> = uncertain.take(CHOICES_SHOWN).collect();
    for (words, studies) in &shown {
        outcome.advice.extend(studies.iter().map(|worth| words.study(worth)));
    }
    if shown.is_empty() {
        outcome.advice.push("The advice is the same in every set, so no study could change it.".into());
    }
    let has_costs = studies.iter().any(|worth| worth.best().is_some());
    if has_costs && !first.assessment.is_monetary() {
        outcome.advice.push(format!(
            "A study's `cost` is taken to be in {}, the unit of this decision's values.",
            first.unit()
        ));
    }
    outcome.rests_on.push(first.most_worth_doing(studies));
    let paying = choices.iter().position(|(_, studies)| studies.iter().any(|worth| worth.paying().is_some()));
    if let Some((words, studies)) = paying.filter(|&index| index > 0).map(|index| &choices[index]) {
        outcome.rests_on.push(words.most_worth_doing(studies));
    }
    if !shown.is_empty() {
        outcome.figures.push(evsi_figure(&shown));
        outcome.figures.extend(has_costs.then(|| net_gain_figure(&shown)));
    }
}

fn add_rows(choices: &[Valued], outcome: &mut Outcome) {
    let mut rows = Vec::new();
    for (Words { assessment, .. }, studies) in choices {
        for worth in studies {
            let (name, sizes) = (&worth.proposal.name, &worth.proposal.sizes);
            for (at, (&size, &evsi)) in sizes.iter().zip(&worth.evsi).enumerate() {
                let (key, gross, net) = (
                    assessment.key_of(&format!("{name}/{size}")),
                    worth.population_evsi(at),
                    worth.net_gain(at),
                );
                for (quantity, estimate) in
                    [("evsi", Some(evsi)), ("population_evsi", gross), ("net_gain", net)]
                {
                    if let Some(estimate) = estimate {
                        outcome.add_estimate(quantity, &key, estimate);
                    }
                }
                let numbers = [
                    Some(size as f64),
                    Some(evsi.value),
                    Some(evsi.mcse),
                    gross.map(|gross| gross.value),
                    worth.cost(at),
                    net.map(|net| net.value),
                    net.map(|net| net.mcse),
                ];
                let texts = [&assessment.key, name].map(|text| Cell::Text(text.clone()));
                let numbers = numbers.map(|number| number.map_or(Cell::Empty, Cell::Number));
                rows.push(texts.into_iter().chain(numbers).collect());
            }
            if worth.best().is_some() {
                let size = worth.paying().map_or(0, |(at, _)| sizes[at]);
                outcome.add("best_size", &assessment.key_of(name), &[size as f64], 0.0);
            }
        }
    }
    outcome.sheets.push(("research.csv".into(), Sheet { columns: COLUMNS.map(String::from).to_vec(), rows }));
}

/// A line for each study that has the `value`, with a band for its Monte Carlo error that stops at `least`.
fn panel(
    (words, studies): &Valued,
    (label, least): (String, f64),
    rule: Series,
    value: impl Fn(&Worth, usize) -> Option<Estimate>,
) -> Panel {
    let mut series = vec![rule];
    for (colour, worth) in studies.iter().enumerate() {
        let point = |(at, &size): (usize, &u64)| {
            let Estimate { value, mcse, .. } = value(worth, at)?;
            Some(
                Point::new(size as f64, value).between((value - Z_95 * mcse).max(least), value + Z_95 * mcse),
            )
        };
        let points: Vec<_> = worth.proposal.sizes.iter().enumerate().filter_map(point).collect();
        if !points.is_empty() {
            let markers = points.iter().map(|&point| Point { lower: None, upper: None, ..point });
            let markers = Series::new("", Mark::Points, Tone::Result(colour), markers);
            series.extend([
                Series::new(&worth.proposal.name, Mark::Line, Tone::Result(colour), points),
                markers,
            ]);
        }
    }
    Panel {
        title: words.assessment.title(),
        position: Axis { log: true, ..Axis::new("Patients") },
        value: Axis::new(label).including(&[0.0]),
        series,
        ..Panel::default()
    }
}

fn evsi_figure(shown: &[&Valued]) -> Figure {
    let panels = shown.iter().map(|choice| {
        let rule = Series::rule("EVPI", choice.0.assessment.comparison.evpi());
        let label = format!("EVSI ({} a person)", choice.0.unit());
        panel(choice, (label, 0.0), rule, |worth, at| Some(worth.evsi[at]))
    });
    Figure {
        name: "evsi".into(),
        title: "What each study is worth".into(),
        caption: "The expected value of sample information: what choosing after the study would add, on average. \
                  No study is worth more than the EVPI. Bands are 95% ranges of Monte Carlo error. A choice that is \
                  the same in every set has no panel."
            .into(),
        panels: panels.collect(),
    }
}

fn net_gain_figure(shown: &[&Valued]) -> Figure {
    let panels = shown.iter().map(|choice| {
        let label = format!("Net gain ({})", choice.0.unit());
        panel(choice, (label, f64::NEG_INFINITY), Series::rule("Break-even", 0.0), |worth, at| {
            worth.net_gain(at)
        })
    });
    Figure {
        name: "net-gain".into(),
        title: "Which studies repay their cost".into(),
        caption:
            "Each study's value to the whole population, less its cost. The best size is where a line is \
                  highest, if that is above 0. Bands are 95% ranges of Monte Carlo error."
                .into(),
        panels: panels.collect(),
    }
}
