//! What the one-way analysis reports: switch points, `tornado.csv`, the tornado plot and sentences.

use super::one_way::{OneWay, Scan, Switch};
use super::pinning::{BaseChoice, Standing};
use crate::decide::choice::CHOICES_SHOWN;
use crate::decide::{Outcome, error_figure};
use crate::output::{Axis, Cell, Figure, Mark, Panel, Point, Series, Sheet, Tone};
use crate::readable::{counted, figure, percent, rounded};

const INPUTS_NAMED: usize = 3;
const INPUTS_PLOTTED: usize = 15;

const COLUMNS: [&str; 18] = [
    "context",
    "input",
    "central",
    "low",
    "high",
    "recommended",
    "lead",
    "lead_at_low",
    "mcse_at_low",
    "recommended_at_low",
    "lead_at_high",
    "mcse_at_high",
    "recommended_at_high",
    "swing",
    "switch_point",
    "switch_point_mcse",
    "switches_to",
    "failure",
];

/// One input's effect on one choice.
struct Bar<'a> {
    scan: &'a Scan<'a>,
    /// The values that could be solved.
    standings: Vec<(f64, &'a Standing)>,
    /// The greatest lead less the least.
    swing: f64,
    switch: Option<Switch>,
}

pub fn report(one_way: &OneWay, choices: &[BaseChoice], outcome: &mut Outcome) {
    let mut sheet = Sheet { columns: COLUMNS.map(String::from).into(), rows: Vec::new() };
    let (mut panels, mut has_named_switch) = (Vec::new(), false);
    for (at, choice) in choices.iter().enumerate() {
        let mut bars: Vec<_> = one_way.scans.iter().map(|scan| Bar::new(scan, at, choice)).collect();
        bars.sort_by(|a, b| b.swing.total_cmp(&a.swing));
        for bar in &bars {
            if let Some(switch) = &bar.switch {
                outcome.add_estimate("switch_point", &choice.key(&bar.scan.input.name), switch.at);
            }
            sheet.rows.push(bar.row(at, choice));
        }
        bars.retain(|bar| !bar.standings.is_empty());
        if at == 0 && !bars.is_empty() {
            outcome.rests_on.push(largest_swings(&bars, choice));
        }
        // If nothing changes the first choice, the first that can be changed gets a sentence too.
        let has_switch = bars.iter().any(|bar| bar.switch.is_some());
        if (at == 0 && !bars.is_empty()) || (has_switch && !has_named_switch) {
            outcome.rests_on.push(smallest_change(&bars, choice));
            has_named_switch = has_switch;
        }
        if at < CHOICES_SHOWN && !bars.is_empty() {
            panels.push(panel(&bars[..bars.len().min(INPUTS_PLOTTED)], bars.len(), choice));
        }
    }
    outcome.warnings.extend(one_way.scans.iter().filter_map(|scan| {
        let failure = failure(scan)?;
        Some(format!(
            "with `{}` pinned {failure}; the one-way analysis rests on the other sets, and leaves out any value at \
             which most fail",
            scan.input.name
        ))
    }));
    outcome.sheets.push(("tornado.csv".into(), sheet));
    if !panels.is_empty() {
        outcome.figures.push(Figure {
            name: "tornado".into(),
            title: "How each input moves the recommendation's lead".into(),
            caption: format!(
                "The mean lead with one input pinned at each end of its range. Bars start at the unpinned lead, \
                 and are grey where they overlap. Below 0, another choice is better. {} Pinning an input ignores \
                 its correlations with the others.",
                one_way.method
            ),
            panels,
        });
    }
}

/// "at 1.5, 3 of 64 sets could not be solved (…)", for the failing value that is furthest from the central one.
fn failure(scan: &Scan) -> Option<String> {
    let failures = scan.trials.iter().filter_map(|(value, trial)| Some((*value, trial.failure.as_ref()?)));
    let (value, failure) = failures.max_by(|a, b| scan.distance(a.0).total_cmp(&scan.distance(b.0)))?;
    Some(format!("at {}, {failure}", rounded(value)))
}

impl<'a> Bar<'a> {
    fn new(scan: &'a Scan<'a>, at: usize, choice: &BaseChoice) -> Self {
        let standings = scan.standings(at);
        let leads = || standings.iter().map(|(_, standing)| choice.lead(&standing.leads).value);
        let swing = leads().reduce(f64::max).zip(leads().reduce(f64::min));
        let swing = swing.map_or(0.0, |(most, least)| most - least);
        Self { scan, standings, swing, switch: scan.switch(at, choice) }
    }

    /// The lowest and the highest value that could be solved, with the lead at each.
    fn ends(&self, choice: &BaseChoice) -> [(f64, f64); 2] {
        let ends = [self.standings[0], self.standings[self.standings.len() - 1]];
        ends.map(|(value, standing)| (value, choice.lead(&standing.leads).value))
    }

    fn row(&self, at: usize, choice: &BaseChoice) -> Vec<Cell> {
        let Scan { input, spread, trials, .. } = self.scan;
        let label = |alternative: usize| Cell::Text(choice.labels[alternative].clone());
        let empty = || [Cell::Empty, Cell::Empty, Cell::Empty];
        let mut cells = vec![Cell::Text(choice.context.clone()), Cell::Text(input.name.clone())];
        cells.extend([spread.central, spread.range[0], spread.range[1]].map(Cell::Number));
        cells.extend([label(choice.recommended), Cell::Number(choice.lead(&choice.leads).value)]);
        for (_, end) in [&trials[0], &trials[trials.len() - 1]] {
            cells.extend(end.standings.get(at).map_or_else(empty, |standing| {
                let lead = choice.lead(&standing.leads);
                [Cell::Number(lead.value), Cell::Number(lead.mcse), label(standing.best)]
            }));
        }
        cells.push(if self.standings.is_empty() { Cell::Empty } else { Cell::Number(self.swing) });
        cells.extend(self.switch.as_ref().map_or_else(empty, |switch| {
            [Cell::Number(switch.at.value), Cell::Number(switch.at.mcse), label(switch.to)]
        }));
        cells.push(failure(self.scan).map_or(Cell::Empty, Cell::Text));
        cells
    }

    /// How far a switch is from the central value, in sds. A fixed input's range counts as four.
    fn deviations(&self, switch: &Switch) -> f64 {
        let spread = &self.scan.spread;
        let sd = if spread.sd > 0.0 { spread.sd } else { (spread.range[1] - spread.range[0]) / 4.0 };
        self.scan.distance(switch.at.value) / sd
    }
}

/// `bars` are in order of swing.
fn largest_swings(bars: &[Bar], choice: &BaseChoice) -> String {
    let subject = format!("The lead of {}{}", choice.label(), choice.for_context());
    let describe = |bar: &Bar| {
        let [(low, from), (high, to)] = bar.ends(choice).map(|(value, lead)| (rounded(value), rounded(lead)));
        format!("{} (from {from} to {to}, as it goes from {low} to {high})", bar.scan.input.name)
    };
    let named: Vec<_> = bars.iter().filter(|bar| bar.swing > 0.0).take(INPUTS_NAMED).map(describe).collect();
    let lead = format!("{} {}", choice.lead(&choice.leads).rounded(), choice.unit);
    match &named[..] {
        [] => format!("{subject} is {lead}, and no input that was varied moves it."),
        [only] => format!("{subject} is {lead}, and moves with {only}."),
        [first, rest @ ..] => {
            format!("{subject} is {lead}, and moves most with {first}, then {}.", rest.join(" and "))
        }
    }
}

fn smallest_change(bars: &[Bar], choice: &BaseChoice) -> String {
    let context = choice.for_context();
    let switches = bars.iter().filter_map(|bar| Some((bar, bar.switch.as_ref()?)));
    let others = switches.clone().count().saturating_sub(1);
    let Some((bar, switch)) = switches.min_by(|a, b| a.0.deviations(a.1).total_cmp(&b.0.deviations(b.1)))
    else {
        return match bars.iter().find(|bar| bar.standings[0].1.best != choice.recommended) {
            Some(bar) => format!(
                "With {} pinned anywhere in its range, the recommendation{context} is {} instead.",
                bar.scan.input.name, choice.labels[bar.standings[0].1.best]
            ),
            None => format!(
                "No input that was varied changes the recommendation{context} on its own, within its range."
            ),
        };
    };
    let spread = &bar.scan.spread;
    let distance = match spread.sd > 0.0 {
        true => format!("{} standard deviations", figure(bar.deviations(switch), 2)),
        false => format!("{} of its range", percent(bar.deviations(switch) / 4.0)),
    };
    let error = match switch.at.mcse > 0.0 {
        true => format!(" (Monte Carlo error {})", error_figure(switch.at.mcse)),
        false => String::new(),
    };
    let others = match others {
        0 => String::new(),
        _ => format!(" tornado.csv has switch points for {}.", counted(others, "other input")),
    };
    format!(
        "The smallest change that reverses the advice{context} is in {}: {} {}{error}, {} is better than {}. That \
         is {distance} from its central value of {}.{others}",
        bar.scan.input.name,
        if switch.is_upward { "above" } else { "below" },
        rounded(switch.at.value),
        choice.labels[switch.to],
        choice.labels[switch.from],
        rounded(spread.central)
    )
}

fn panel(bars: &[Bar], varied: usize, choice: &BaseChoice) -> Panel {
    let base = choice.lead(&choice.leads).value;
    let series = |end: usize, label: &str| {
        let point = |(row, bar): (usize, &Bar)| {
            let lead = bar.ends(choice)[end].1;
            Point::new(row as f64, lead).between(lead.min(base), lead.max(base))
        };
        Series::new(label, Mark::Range, Tone::Result(end), bars.iter().enumerate().map(point))
    };
    let category = |bar: &Bar| {
        let [low, high] = bar.ends(choice).map(|(value, _)| rounded(value));
        format!("{} ({low} to {high})", bar.scan.input.name)
    };
    Panel {
        title: format!("{}{}", choice.label(), choice.for_context()),
        note: if bars.len() < varied {
            format!("The {} largest of {varied}", bars.len())
        } else {
            String::new()
        },
        categories: bars.iter().map(category).collect(),
        value: Axis::new(choice.axis_label()).including(&[0.0]),
        series: vec![
            series(0, "At its lowest"),
            series(1, "At its highest"),
            Series::rule("The recommendation changes", 0.0),
        ],
        ..Panel::default()
    }
}
