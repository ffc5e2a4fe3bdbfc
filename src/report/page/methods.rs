//! A methods paragraph for a paper. It says only what the folder shows that this run did.

use indexmap::IndexSet;
use maud::{Markup, html};

use super::markup::{folded, join_with_and, with_code_spans};
use super::run_results::RunResults;
use super::{model_structure, patients, warnings};
use crate::calibrate::Stop;
use crate::model::LeadTime;
use crate::readable::{counted, figure};
use crate::report::words::{patients::totals, run as words, verdict};
use crate::run::{CHECK_LEVEL, Sets, p_text};
use crate::study::{Curves, Target};

/// The number of hexadecimal digits of each hash in the paragraph. The list below it has the whole hashes.
const SHORT_HASH: usize = 12;

const MIXTURE_PROPOSALS: &str =
    "independent draws from a fitted mixture of Student-t densities, Crank–Nicolson moves and random walks";
const SURROGATE_HMC: &str = "Hamiltonian paths on a neural-network emulator of the model";

const REFERENCE: &str = "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C. Rank-normalization, folding, \
    and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 2021;16(2):667–718.";

pub fn section(results: &RunResults) -> Markup {
    let (record, inputs) = (results.record, &results.record.inputs);
    let sentences = [
        model(results),
        patients::methods(&results.study),
        likelihood(results),
        sampling(results),
        checks(results),
        acceptance(results),
        decisions(results),
        provenance(results),
    ];
    let word = |text: &str| shlex::try_quote(text).map_or(text.to_owned(), String::from);
    let quoted = |path: &str| word(&format!("inputs/{path}"));
    let mut options: String =
        inputs.targets.iter().map(|path| format!(" --targets {}", quoted(path))).collect();
    options.extend(inputs.changes.settings.iter().map(|setting| format!(" --setting {}", word(setting))));
    options.extend(
        inputs.changes.priors.iter().map(|path| format!(" --priors {}", quoted(&path.to_string_lossy()))),
    );
    let withheld: IndexSet<_> = inputs.withheld().map(|file| file.path.clone()).collect();
    let withheld = Vec::from_iter(withheld);
    html! {
        p #paragraph { (sentences.concat().join(" ")) }
        @if !results.parameters.is_empty() { p.faint { (REFERENCE) } }
        (folded("hashes", "Inputs and their SHA-256 hashes", false, html! {
            dl { @for file in inputs.listed() { dt { (file.path) } dd { code { (file.sha256) } } } }
        }))
        h3 { "Repeating the run" }
        @if withheld.is_empty() {
            p { "The run folder keeps a copy of each input. From within it:" }
        } @else {
            p {
                "The run folder keeps a copy of each input but the patients' rows, of which it has only hashes and \
                 summaries. Put " (join_with_and(&withheld)) " back, relative to " code { (quoted(&inputs.study)) }
                ", in a copy of the folder. Then, from within it:"
            }
        }
        p { code { "oncocal calibrate " (quoted(&inputs.study)) (options) " --seed " (record.seed) " --ess " (record.ess) } }
        @if is_warm_start(results) {
            p { (with_code_spans("That gives the same distributions. For the same draws, add `--from` with the earlier run.")) }
        }
    }
}

/// Whether the chains started from the run given as `--from`.
fn is_warm_start(RunResults { record, parameters, .. }: &RunResults) -> bool {
    let was_refused = record.warnings.iter().any(|warning| warnings::is_about_refused_warm_start(warning));
    record.from.is_some() && !was_refused && !parameters.is_empty()
}

fn count(results: &RunResults, is_counted: impl Fn(&Target) -> bool) -> usize {
    results.study.targets.rows().iter().filter(|row| is_counted(row)).count()
}

fn model(results: &RunResults) -> Vec<String> {
    let model = match results.record.model.as_str() {
        "external" => "a model computed by an external program".into(),
        "markov" => "a Markov cohort model".into(),
        "tumour-growth" => "a tumour-growth model, solved numerically without simulating patients,".into(),
        other => format!("a {other} model"),
    };
    let free = counted(results.study.priors.free().len(), "free parameter");
    let data = match (count(results, Target::is_fitted), results.study.summaries()) {
        (fitted, cohorts) if cohorts.is_empty() => counted(fitted, "target"),
        (0, cohorts) => format!("the records of {}", totals(&cohorts)),
        (fitted, cohorts) => format!("{} and the records of {}", counted(fitted, "target"), totals(&cohorts)),
    };
    let mut sentences = vec![if results.parameters.is_empty() {
        format!("We scored {model} against {data}, with every parameter fixed.")
    } else if results.study.fits_anything() {
        format!("We calibrated the {free} of {model} to {data} by Bayesian inference.")
    } else {
        format!("We sampled the {free} of {model} from the prior, as no target had an observed value to fit.")
    }];
    sentences.extend(model_structure::sentences(&results.study));
    if let Some(lead_time) = results.lead_time {
        sentences.push(match lead_time {
            LeadTime::Preserved => "What follows a recurrence was timed from when its symptoms would have come, so that earlier detection by itself changed no death.".into(),
            LeadTime::Lost => "What follows a recurrence was timed from its detection, so that earlier detection by itself shortened life.".into(),
        });
    }
    let held_out = count(results, |row| row.validate && (row.observed().is_some() || row.is_range()));
    sentences.extend(
        (held_out > 0)
            .then(|| format!("We held back {} for validation.", counted(held_out, "further target"))),
    );
    let made_up = results.record.warnings.iter().find(|warning| warnings::is_about_made_up_targets(warning));
    sentences.extend(made_up.map(|warning| format!("Note that {warning}.")));
    sentences
}

fn likelihood(results: &RunResults) -> Vec<String> {
    let fitted = || results.study.targets.rows().iter().filter(|row| row.is_fitted());
    let families: IndexSet<_> = fitted().filter_map(Target::likelihood).map(String::from).collect();
    if families.is_empty() {
        return Vec::new();
    }
    let whose = if results.study.cohorts.is_empty() { "The" } else { "The targets'" };
    let mut sentences = vec![format!(
        "{whose} likelihood was a product of {} terms.",
        join_with_and(&Vec::from_iter(families))
    )];
    if fitted().any(|row| row.is_conditional() && !row.is_increments()) {
        sentences.push(
            "Survival proportions entered it as one binomial term for each interval of a curve, conditional on \
             survival to its start, so that no patient counted twice within a curve."
                .into(),
        );
    } else if results.study.curves == Curves::Pointwise && fitted().any(Target::is_survival) {
        sentences.push("The points of each survival curve were treated as independent.".into());
    }
    sentences.extend(fitted().any(Target::is_increments).then(|| {
        "For relative or net survival, the ratio of each point of a curve to the one before was taken as normal.".into()
    }));
    if fitted().any(Target::shares_cohort) {
        sentences.push(
            "Where k curves counted the same patients, each one's log likelihood was multiplied by 1/k; other curves \
             were treated as independent."
                .into(),
        );
    } else if results.study.targets.select(Target::is_fitted).curve_names().len() > 1 {
        sentences.push("Different curves were treated as independent.".into());
    }
    let shifts = fitted().filter(|row| row.hr_tolerance > 0.0);
    let deviations: IndexSet<_> = shifts.clone().map(|row| figure(row.hr_tolerance, 2)).collect();
    sentences.extend((!deviations.is_empty()).then(|| {
        format!(
            "For {}, each curve could differ from the model's by its own log hazard ratio, which was normal with mean \
             0 and standard deviation {}, and was integrated out.",
            counted(shifts.count(), "target"),
            Vec::from_iter(deviations).join(" or ")
        )
    }));
    let tolerant = fitted().filter(|row| row.has_tolerance()).count();
    sentences.extend((tolerant > 0).then(|| {
        format!(
            "A model-discrepancy variance was added to the sampling variance of {}.",
            counted(tolerant, "target")
        )
    }));
    sentences
}

fn sampling(results: &RunResults) -> Vec<String> {
    let record = results.record;
    if results.parameters.is_empty() {
        return Vec::new();
    }
    let start = match is_warm_start(results) {
        true => "the draws of an earlier run, reweighted to these data",
        false if !results.study.fits_anything() => "draws from the prior",
        false => {
            "a population that tempered sequential Monte Carlo had carried from the prior to the posterior"
        }
    };
    let moves = match record.guided {
        Some(guided) if guided.posterior => format!(
            "Their proposals were {SURROGATE_HMC}, mixed with {MIXTURE_PROPOSALS}; all were fixed after a warm-up, and the model itself scored each."
        ),
        Some(_) => format!("Their proposals, fixed after a warm-up, were {MIXTURE_PROPOSALS}."),
        None => "Their proposals were fitted in a warm-up and then fixed.".into(),
    };
    let draws = counted(record.posterior_draws, "posterior draw");
    let mut sentences = vec![
        format!("Metropolis–Hastings chains were started from {start}."),
        moves,
        format!(
            "The chains were run until every parameter had a rank-normalised split R-hat of at most 1.01 and bulk \
             and tail effective sample sizes of at least {} (Vehtari et al. 2021), or until a fixed budget ended.",
            record.ess
        ),
        match !verdict::has_posterior_converged(record, &results.parameters) {
            true => format!(
                "The budget ended first, so the {draws} ({}) are not fit to use.",
                diagnostics(results, Sets::Posterior)
            ),
            false => {
                format!("They converged, and we kept {draws} ({}).", diagnostics(results, Sets::Posterior))
            }
        },
    ];
    if let Some(evidence) = record.log_evidence.filter(|_| results.study.fits_anything()) {
        let error = figure(record.log_evidence_se, 2);
        sentences.push(format!(
            "The log marginal likelihood, by bridge sampling, was {evidence:.2} (standard error {error})."
        ));
    }
    sentences
}

fn checks(RunResults { record, .. }: &RunResults) -> Vec<String> {
    let fit = record.fit_check().map(|check| {
        let failed = check.curves.iter().filter(|curve| !curve.passed).count();
        let each = match check.curves.len() {
            1 => String::new(),
            all => format!(
                "; {failed} of the {all} curves failed the same check alone, at a Bonferroni-corrected level of \
                 {CHECK_LEVEL}"
            ),
        };
        let outcome = if check.passed { "did not reject the model" } else { "rejected the model" };
        format!("A posterior predictive check of the deviance {outcome} at a level of {CHECK_LEVEL} (overall {}{each}).", p_text(check.p_value))
    });
    let validation = record.validation().map(|validation| {
        format!(
            "Of {}, {} lay within the 95% posterior predictive interval, and {} fell outside it at a \
             Bonferroni-corrected level of {CHECK_LEVEL}.",
            counted(validation.rows, "validation target"),
            validation.within,
            validation.missed
        )
    });
    fit.into_iter().chain(validation).collect()
}

fn diagnostics(results: &RunResults, sets: Sets) -> String {
    let [rhat, ess] = words::diagnostics(results.parameters.iter().filter(|row| row.set == sets));
    format!("largest R-hat {rhat}, smallest effective sample size {ess}")
}

fn is_auto(results: &RunResults) -> bool {
    count(results, Target::is_judged) > 0
        && results.study.accept.max_deviance == results.study.targets.auto_max_deviance()
}

fn acceptance(results: &RunResults) -> Vec<String> {
    let record = results.record;
    let mut rules = Vec::new();
    if let Some(limit) = record.accept.max_deviance.filter(|_| count(results, Target::is_judged) > 0) {
        let limit = if is_auto(results) { figure(limit, 3) } else { limit.to_string() };
        let rows = match (count(results, Target::is_fitted), results.study.cohorts.len()) {
            (_, 0) => "fitted target",
            (0, _) => "Kaplan–Meier estimate",
            _ => "fitted target and Kaplan–Meier estimate",
        };
        rules.push(format!("its pointwise deviance was at most {limit} on every {rows}"));
    }
    let ranges = count(results, |row| row.is_range() && !row.validate);
    rules.extend(
        (ranges > 0).then(|| format!("its predictions lay within {}", counted(ranges, "given range"))),
    );
    if record.accept.sets == 0 {
        return vec!["No acceptance rule was applied.".into()];
    }
    let mut sentences = vec![match rules.is_empty() {
        true => "No target restricted which parameter sets were accepted.".into(),
        false => format!("A parameter set was accepted if {}.", join_with_and(&rules)),
    }];
    sentences.extend(is_auto(results).then(|| {
        format!(
            "That limit is the χ² quantile (1 degree of freedom) at 0.99^(1/{fitted}), which the true parameters pass \
             with probability 0.99 if the targets are independent.",
            fitted = count(results, Target::is_judged)
        )
    }));
    let sets = counted(record.accepted_sets, "distinct set");
    if record.accepted_sets == 0 {
        sentences.push("No such set was found, so the run is not fit to use.".into());
    } else if !results.parameters.is_empty() {
        let guided = if record.guided.is_some_and(|guided| guided.accepted) {
            format!(", with {SURROGATE_HMC} among their proposals,")
        } else {
            String::new()
        };
        let flaw = if record.stopped == Stop::AcceptedBudget {
            ", which were too few or had not converged, and are not fit to use"
        } else {
            ""
        };
        sentences.push(format!(
            "Further chains{guided} sampled the posterior restricted to that region, rejecting every move out of \
             it, and were thinned to {sets} ({}){flaw}.",
            diagnostics(results, Sets::Accepted)
        ));
    }
    sentences
}

fn decisions(results: &RunResults) -> Vec<String> {
    let described =
        results.decisions.iter().map(|one| format!("{} ({})", one.record.name, words::basis(&one.record)));
    let described: Vec<_> = described.collect();
    let mut sentences = Vec::new();
    if !described.is_empty() {
        let noun = if described.len() == 1 { "decision" } else { "decisions" };
        sentences.push(format!("We solved the {noun} {}.", join_with_and(&described)));
    }
    let has_choice =
        results.decisions.iter().flat_map(|one| &one.quantities).any(|row| row.quantity == "recommended");
    sentences.extend(
        has_choice.then(|| "A recommended option is the one with the best mean over the sets.".into()),
    );
    let ranges = match words::limit_note(results.record) {
        Some(_) => {
            "Ranges are central 95% intervals. Those over the accepted sets use the data a second time, and can cover \
             the true value less often than the posterior's."
        }
        None => "Ranges are central 95% credible intervals.",
    };
    sentences.extend((!results.parameters.is_empty()).then(|| ranges.into()));
    sentences
}

fn provenance(RunResults { record, .. }: &RunResults) -> Vec<String> {
    let files = record.inputs.listed();
    let hashes: Vec<_> = files.map(|file| format!("{:.SHORT_HASH$} ({})", file.sha256, file.path)).collect();
    vec![
        format!("The analysis used oncocal {} with seed {}.", record.version, record.seed),
        format!("The SHA-256 hashes of its inputs begin {}.", join_with_and(&hashes)),
    ]
}
