//! Which uncertain inputs drive a recommendation: each one's share of the variance of the recommendation's lead
//! over the runner-up (see `information`), and Spearman's rank correlations, which give the direction.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::choice::CHOICES_SHOWN;
use super::comparison::Assessment;
use super::information::{FEWEST_SETS_FOR_SHARES, Leads, Shares};
use super::{Estimate, Outcome, Solved, error_figure};
use crate::math::regression::Smoother;
use crate::math::stats::{correlation, ranks};
use crate::output::{Axis, Cell, Figure, Mark, Panel, Point, Series, Sheet, Tone};
use crate::readable::{counted, percent};

/// The most regressions, one for each input and choice. Later choices get rank correlations alone.
const MOST_REGRESSIONS: usize = 4000;

/// How many thresholds of a cost-effectiveness analysis get a sentence and a panel.
const THRESHOLDS_SHOWN: usize = 3;

/// The least share for which an input is named.
const NOTABLE: f64 = 0.02;

/// With a weaker rank correlation than this, against the root of the share, the lead has no one direction.
const MONOTONE: f64 = 0.5;

/// Another rival is described too if it is best this many times as often as the runner-up.
const MUCH_LIKELIER: f64 = 2.0;

const INPUTS_NAMED: usize = 3;
const INPUTS_PLOTTED: usize = 10;

const COLUMNS: [&str; 5] =
    ["context", "parameter", "correlation_with_value", "correlation_with_lead", "variance_share"];

/// How one input, or one group, bears on one choice.
struct Influence<'a> {
    name: &'a str,
    share: Option<Estimate>,
    /// With the recommendation's value, and with its lead over the runner-up. A group has none.
    correlations: Option<[f64; 2]>,
}

/// Adds the `variance_share` rows, `drivers.csv`, sentences and a figure.
pub fn report(solved: &Solved, outcome: &mut Outcome) {
    if solved.sets.len() < FEWEST_SETS_FOR_SHARES {
        return;
    }
    let column = |slot: usize| solved.sets.iter().map(|(values, _)| values[slot]).collect::<Vec<_>>();
    let columns = solved.names.iter().enumerate().map(|(slot, name)| (name.as_str(), column(slot)));
    let varies = |values: &[f64]| {
        values.iter().all(|value| value.is_finite()) && values.iter().any(|value| *value != values[0])
    };
    let inputs: Vec<_> = columns.filter(|(_, values)| varies(values)).collect();
    if inputs.is_empty() {
        return;
    }
    let mut found = Outcome::default();
    let mut shares = std::mem::take(&mut outcome.shares);
    if shares.is_empty() {
        shares = estimate(&inputs, &outcome.assessments, &mut found.advice);
    }
    let ranked: IndexMap<_, _> = inputs.iter().map(|(name, values)| (*name, ranks(values))).collect();
    let (mut sheet, mut panels) =
        (Sheet { columns: COLUMNS.map(String::from).to_vec(), rows: Vec::new() }, vec![]);
    let mut advice = Vec::new();
    for (index, assessment) in outcome.assessments.iter().enumerate() {
        let Some((rival, leads)) = assessment.comparison.runner_up() else { continue };
        let outputs = [ranks(&assessment.values[assessment.comparison.recommended]), ranks(&leads)];
        let influences = influences(&shares, index, &ranked, &outputs);
        for one in &influences {
            sheet.rows.push(one.cells(&assessment.context));
            if let Some(share) = one.share {
                found.add_estimate("variance_share", &assessment.key_of(one.name), share);
            }
        }
        let shown = if assessment.is_monetary() { THRESHOLDS_SHOWN } else { CHOICES_SHOWN };
        if panels.len() < shown && influences.iter().any(|one| one.share.is_some()) {
            advice.extend(sentence(assessment, rival, &influences));
            if panels.is_empty() {
                found.rests_on = explanation(assessment, rival, &influences);
                found.rests_on.extend(likelier_rival(assessment, rival, &inputs));
            }
            panels.push(panel(assessment, rival, &influences));
        }
    }
    outcome.advice.extend(advice);
    if !sheet.rows.is_empty() {
        found.sheets.push(("drivers.csv".into(), sheet));
    }
    if !panels.is_empty() {
        found.figures.push(Figure {
            name: "drivers".into(),
            title: "What drives the recommendation".into(),
            caption: "The share of the variance of the recommendation's lead over the runner-up that learning one \
                      input would remove. Calibrated parameters move together, so an input can stand in for another \
                      that it is tied to, and shares can add up to more than 1."
                .into(),
            panels,
        });
    }
    outcome.extend(found);
}

fn estimate(
    inputs: &[(&str, Vec<f64>)],
    assessments: &[Assessment],
    advice: &mut Vec<String>,
) -> Vec<Shares> {
    let covered = (MOST_REGRESSIONS / inputs.len()).max(CHOICES_SHOWN);
    if assessments.len() > covered {
        advice.push(format!(
            "Variance shares cover the first {} of {}; drivers.csv has rank correlations for them all.",
            covered,
            counted(assessments.len(), "choice")
        ));
    }
    let leads = Leads::of(assessments.iter().take(covered).map(|assessment| &assessment.comparison));
    inputs.par_iter().map(|(name, values)| leads.shares(name, &Smoother::new(&[values]))).collect()
}

/// For the choice at `index`, the largest share first. `outputs` has the ranks of its value and of its lead.
fn influences<'a>(
    shares: &'a [Shares],
    index: usize,
    ranked: &IndexMap<&str, Vec<f64>>,
    outputs: &[Vec<f64>; 2],
) -> Vec<Influence<'a>> {
    let influence = |one: &'a Shares| Influence {
        name: &one.name,
        share: one.estimates.get(index).copied().flatten(),
        correlations: (ranked.get(one.name.as_str()))
            .map(|input| outputs.each_ref().map(|output| correlation(input, output))),
    };
    let mut all: Vec<_> = shares.iter().map(influence).collect();
    let strength = |one: &Influence| one.share.map_or(one.on_lead().powi(2), |share| share.value);
    all.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    all
}

impl Influence<'_> {
    fn on_lead(&self) -> f64 {
        self.correlations.map_or(0.0, |[_, on_lead]| on_lead)
    }

    fn cells(&self, context: &str) -> Vec<Cell> {
        let [on_value, on_lead] = self.correlations.map_or([None; 2], |both| both.map(Some));
        let numbers = [on_value, on_lead, self.share.map(|share| share.value)];
        let texts = [context, self.name].map(|text| Cell::Text(text.into()));
        texts.into_iter().chain(numbers.map(|number| number.map_or(Cell::Empty, Cell::Number))).collect()
    }
}

fn is_notable(share: &Estimate) -> bool {
    share.value >= NOTABLE && !share.is_within_monte_carlo_error()
}

/// The few single inputs whose shares are largest, and clear of their Monte Carlo errors.
fn notable<'a>(influences: &'a [Influence<'a>]) -> impl Iterator<Item = (&'a Influence<'a>, Estimate)> {
    let single = influences.iter().filter(|one| one.correlations.is_some());
    (single.filter_map(|one| Some((one, one.share?))))
        .filter(|(_, share)| is_notable(share))
        .take(INPUTS_NAMED)
}

/// Rounding error is not a doubt, so it doesn't keep a share from 100%.
fn share_text(share: Estimate) -> String {
    percent((share.value * 1e6).round() / 1e6)
}

fn sentence(assessment: &Assessment, rival: usize, influences: &[Influence]) -> Option<String> {
    let named: Vec<_> =
        notable(influences).map(|(one, share)| format!("{} ({})", one.name, share_text(share))).collect();
    (!named.is_empty()).then(|| {
        format!(
            "The lead over {}{} turns most on {}, by share of its variance.",
            assessment.labels[rival],
            assessment.for_context(),
            named.join(", ")
        )
    })
}

fn explanation(assessment: &Assessment, rival: usize, influences: &[Influence]) -> Vec<String> {
    let lead = format!(
        "the lead of {} over {}{}",
        assessment.labels[assessment.comparison.recommended],
        assessment.labels[rival],
        assessment.for_context()
    );
    let describe = |(place, (one, share)): (usize, (&Influence, Estimate))| {
        let direction = match one.on_lead() / share.value.sqrt() {
            ratio if ratio > MONOTONE => " The higher it is, the larger the lead.",
            ratio if ratio < -MONOTONE => " The higher it is, the smaller the lead.",
            _ => "",
        };
        let error = match 100.0 * share.mcse {
            points if points >= 0.01 => format!(" (Monte Carlo error {} points)", error_figure(points)),
            _ => String::new(),
        };
        let (name, share) = (one.name, share_text(share));
        match place {
            0 => format!(
                "The input that matters most is {name}, with {share} of the variance in {lead}{error}.{direction}"
            ),
            _ => format!("Next is {name}, with {share}{error}.{direction}"),
        }
    };
    let sentences: Vec<_> = notable(influences).enumerate().map(describe).collect();
    if sentences.is_empty() {
        return vec![format!("No one input has a clear share of the variance in {lead}.")];
    }
    sentences
}

/// The runner-up may be a near copy of the recommendation that never beats it. The doubt then lies with another rival.
fn likelier_rival(assessment: &Assessment, runner_up: usize, inputs: &[(&str, Vec<f64>)]) -> Option<String> {
    let (comparison, labels) = (&assessment.comparison, &assessment.labels);
    let chance = &comparison.probability_optimal;
    let rivals = (0..chance.len()).filter(|&rival| rival != comparison.recommended);
    let rival = rivals.max_by(|&a, &b| chance[a].total_cmp(&chance[b]))?;
    if chance[rival] <= MUCH_LIKELIER * chance[runner_up] {
        return None;
    }
    let leads = Leads::over(comparison, rival);
    let share = |(name, values): &(&str, Vec<f64>)| {
        let Shares { name, estimates } = leads.shares(name, &Smoother::new(&[values]));
        Some((name, estimates[0].filter(is_notable)?))
    };
    let mut shares: Vec<_> = inputs.par_iter().filter_map(share).collect();
    shares.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
    let named =
        shares.iter().take(INPUTS_NAMED).map(|(name, share)| format!("{name} ({})", share_text(*share)));
    let named = named.collect::<Vec<_>>().join(", ");
    Some(format!(
        "Though {} is the runner-up on average, it is best in {} of the sets, and {} in {}. The lead over {} turns {}.",
        labels[runner_up],
        percent(chance[runner_up]),
        labels[rival],
        percent(chance[rival]),
        labels[rival],
        if named.is_empty() { "on no one input".into() } else { format!("most on {named}") }
    ))
}

fn panel(assessment: &Assessment, rival: usize, influences: &[Influence]) -> Panel {
    let shown = &influences[..influences.len().min(INPUTS_PLOTTED)];
    let has_groups = shown.iter().any(|one| one.correlations.is_none());
    let bars = |label, tone, groups| {
        let rows = shown.iter().enumerate().filter(|(_, one)| one.correlations.is_none() == groups);
        let points = rows.filter_map(|(row, one)| Some(Point::new(row as f64, one.share?.value)));
        Series::new(label, Mark::Bars, tone, points)
    };
    let mut series = vec![bars(if has_groups { "One input" } else { "" }, Tone::Result(0), false)];
    series.extend(has_groups.then(|| bars("A group", Tone::Result(1), true)));
    Panel {
        title: assessment.title(),
        note: format!(
            "{} over {}",
            assessment.labels[assessment.comparison.recommended], assessment.labels[rival]
        ),
        categories: shown.iter().map(|one| one.name.into()).collect(),
        value: Axis::new("Share of the lead's variance").including(&[0.0, 1.0]),
        series,
        ..Panel::default()
    }
}
