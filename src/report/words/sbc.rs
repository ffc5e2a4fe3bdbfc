//! What simulation-based calibration found, in plain words.

use crate::calibrate::sbc::{
    Assessment, Coverage, DRAWS, FALSE_ALARMS, Family, Intervals, LEVELS, MOST_TROUBLED, PublishedChecks,
    Quantity, Replicate, Verdict, binomial_band, has_microsim,
};
use crate::model::Problem;
use crate::readable::{columns, counted, figure};
use crate::study::{Curves, Design, Study};

pub fn summary(problem: &Problem, design: &Design, replicates: &[Replicate], found: &Assessment) -> String {
    let mut lines = vec![format!(
        "{}: {} converged, {} did not, and {} failed.",
        counted(found.replicates, "replicate"),
        found.ranked - found.not_converged,
        found.not_converged,
        found.failed
    )];
    if found.not_converged > 0 {
        lines.push("Those that did not converge are tested with the rest; replicates.csv lists them.".into());
    }
    if let Some(cause) = replicates.iter().find_map(|replicate| replicate.refit.as_ref().err()) {
        lines.push(format!("Failed ones have no ranks; replicates.csv lists them. The first: {cause}"));
    }
    if found.redrawn > 0 {
        lines.push(format!("{} from the priors had to be redrawn.", counted(found.redrawn, "invalid set")));
    }
    if !problem.study.cohorts.is_empty() {
        lines.push(
            "Patients kept their covariates, and got new outcomes from the model's microsimulation.".into(),
        );
    }
    if design.shares_patients() {
        let from = match has_microsim(problem, design) {
            true => "the model's microsimulation",
            false => "one uniform number a patient, as the model has no microsimulation",
        };
        lines.push(format!("Curves of the same patients were drawn as one cohort, from {from}."));
    }
    if let Some(first) = found.quantities.first() {
        let table = table(found, &first.coverage);
        lines.push(format!("\nHow often the posterior's intervals held the truth\n{table}"));
        lines.push(format!("\nHow often the other 95% intervals did\n{}", published_table(&found.published)));
    }
    if let Some(sets) = &found.published.acceptance {
        lines.push(format!(
            "Accepted sets, at a deviance of {}: none were found in {} of {} ({}){}{}.",
            figure(sets.max_deviance, 3),
            sets.not_found,
            counted(found.ranked, "replicate"),
            percent(sets.not_found as f64 / found.ranked as f64),
            if sets.refuted { ", which is REFUTED as too many" } else { "" },
            match sets.not_converged {
                0 => String::new(),
                count => format!("; in {count} they did not converge"),
            }
        ));
    }
    lines.push(format!("\n{}", conclusion(&problem.study, design, found)));
    lines.join("\n")
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn table(found: &Assessment, bands: &[Coverage]) -> String {
    let row = |name: &str, mut cells: Vec<String>, last: &[String]| {
        cells.resize(LEVELS.len(), "-".into());
        [&[name.to_owned()], &cells[..], last].concat()
    };
    let mut rows = vec![row("", LEVELS.map(|level| format!("{level}%")).into(), &["p of ranks".into()])];
    for quantity in &found.quantities {
        let shares = quantity.coverage.iter().map(|level| percent(level.share)).collect();
        let flaw = if quantity.refuted { format!("REFUTED: {}", flaw(quantity)) } else { String::new() };
        rows.push(row(&quantity.name, shares, &[figure(quantity.p_value, 2), flaw]));
    }
    let band = |level: &Coverage| span(level.lower, level.upper);
    rows.push(row("by chance, 19 in 20", bands.iter().map(band).collect(), &[]));
    columns(&rows)
}

/// A line for each family, with its lowest and highest coverage. `intervals.csv` has the rest.
fn published_table(checks: &PublishedChecks) -> String {
    let mut rows = vec![["", "checked", "coverage", "by chance", "lowest"].map(String::from).to_vec()];
    for family in Family::ALL {
        let all = checks.of_family(family);
        let by_share = |a: &&Intervals, b: &&Intervals| a.published().share.total_cmp(&b.published().share);
        let Some((lowest, highest)) = all.clone().min_by(by_share).zip(all.clone().max_by(by_share)) else {
            continue;
        };
        let least = lowest.published();
        rows.push(vec![
            family.title().into(),
            all.clone().count().to_string(),
            span(least.share, highest.published().share),
            span(least.lower, least.upper),
            lowest.name.clone(),
            match all.filter(|own| own.refuted).count() {
                0 => String::new(),
                count => format!("REFUTED: {count} too seldom"),
            },
        ]);
    }
    columns(&rows)
}

fn span(lower: f64, upper: f64) -> String {
    if lower == upper { percent(lower) } else { format!("{:.1}-{}", 100.0 * lower, percent(upper)) }
}

/// Whichever departs more from uniform ranks, in standard errors: their centre or their spread.
fn flaw(quantity: &Quantity) -> &'static str {
    let offsets = quantity.ranks.iter().map(|&rank| rank as f64 / DRAWS as f64 - 0.5);
    let centre = offsets.clone().sum::<f64>() / quantity.ranks.len() as f64;
    // For a uniform u on ±1/2, u has variance 1/12, and u² has mean 1/12 and variance 1/180.
    let shift = offsets.clone().sum::<f64>() * 12_f64.sqrt();
    // About their own centre, or ranks piled at one end would pass for a U.
    let spread = offsets.map(|offset| (offset - centre).powi(2) - 1.0 / 12.0).sum::<f64>() * 180_f64.sqrt();
    match (shift.abs() > spread.abs(), quantity.coverage.is_empty()) {
        (true, false) if shift > 0.0 => "estimates too low",
        (true, false) => "estimates too high",
        (false, false) if spread > 0.0 => "intervals too narrow",
        (false, false) => "intervals too wide",
        (true, true) if shift > 0.0 => "draws fit worse than the truth",
        (true, true) => "draws fit better than the truth",
        (false, true) => "ranks not uniform",
    }
}

fn is_posterior_refuted(found: &Assessment) -> bool {
    found.quantities.iter().any(|quantity| quantity.refuted)
        || found.published.of_family(Family::PosteriorPredictions).any(|own| own.refuted)
}

fn conclusion(study: &Study, design: &Design, found: &Assessment) -> String {
    let rule = format!(
        "Each of {} tests of the posterior refutes at p ≤ {}, and each of {} others at p ≤ {}, so a right \
         calibration fails at most {}% of the time.",
        found.tests,
        figure(found.threshold, 2),
        found.published.tests,
        figure(found.published.threshold, 2),
        100.0 * FALSE_ALARMS
    );
    match found.verdict {
        Verdict::Passed => {
            let [least, _] = binomial_band(found.ranked, 0.95, found.threshold);
            let reach = match least {
                0 => "So few replicates can show almost nothing.".into(),
                _ => format!(
                    "95% intervals would have been refuted had they covered less than {} of the time; more \
                     replicates find smaller faults.",
                    percent(least as f64 / found.ranked as f64)
                ),
            };
            let finding = match found.conservative {
                true => {
                    "no interval holds the truth too seldom. Curves that share a `cohort` share its weight, which \
                     errs on the wide side, so wide intervals and uneven ranks don't refute"
                }
                false => "ranks and coverage are as a right calibration would give",
            };
            format!("PASSED: {finding}.\n{rule}\n{reach}")
        }
        Verdict::Refuted if !is_posterior_refuted(found) => format!(
            "REFUTED: the posterior passes, but ranges over the accepted sets are not credible intervals.\n{rule}\n\
             A tight `accept.max_deviance` uses the data twice and refuses the truth; `auto` allows for the number \
             of targets. See intervals.csv."
        ),
        Verdict::Refuted => {
            let advice = match study.curves {
                Curves::Pointwise => {
                    "`curves: pointwise` counts a curve's patients at every point; try `conditional`."
                }
                Curves::Conditional if design.counts_patients_twice() => {
                    "Curves with the same group and source are scored as independent. If they are of the same \
                     patients, give them one `cohort`; if not, give each its own."
                }
                Curves::Conditional if !study.cohorts.is_empty() => {
                    "A patient who is censored within an interval of `times` is scored approximately; try shorter \
                     intervals. See plots/ranks.svg, and ranks.csv for the true values that were missed."
                }
                Curves::Conditional => {
                    "See plots/ranks.svg, and ranks.csv for the true values that were missed."
                }
            };
            format!("REFUTED: this study's credible intervals don't mean what they say.\n{rule}\n{advice}")
        }
        Verdict::Inconclusive => format!(
            "INCONCLUSIVE: no test refutes, but over {}% of the refits failed or did not converge.\n\
             See replicates.csv for the true values at which that happens.",
            100.0 * MOST_TROUBLED
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strong_bias_is_told_from_intervals_of_the_wrong_width() {
        let level = Coverage { level: 0.95, covered: 0, share: 0.0, lower: 0.9, upper: 1.0, p_value: 0.0 };
        for (ranks, expected) in [
            ([0, 0, 1, 5], "estimates too high"),
            ([199, 199, 198, 190], "estimates too low"),
            ([0, 3, 196, 199], "intervals too narrow"),
            ([90, 95, 100, 110], "intervals too wide"),
        ] {
            let (coverage, ranks) = (vec![level.clone()], ranks.into());
            let quantity = Quantity {
                name: "p".into(),
                p_value: 0.0,
                refuted: true,
                coverage,
                ranks,
                below: Vec::new(),
            };
            assert_eq!(flaw(&quantity), expected);
        }
    }
}
