//! `report.html`, and `oncocal report`.

use std::fs;

use crate::project::{CONFLICTING, PRIORS, Project, STUDY, TARGETS, number};

/// The text that a browser would show between two parts of a page's markup.
pub fn shown(page: &str, from: &str, to: &str) -> String {
    let (_, rest) = page.split_once(from).unwrap_or_else(|| panic!("no {from} in the page"));
    let (part, _) = rest.split_once(to).unwrap();
    let text: String = part.split('<').filter_map(|piece| Some(piece.split_once('>')?.1)).collect();
    let entities =
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&#39;", "'"), ("&amp;", "&")];
    entities.iter().fold(text, |text, (entity, letter)| text.replace(entity, letter))
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    words.iter().for_each(|word| assert!(text.contains(word), "no {word:?} in:\n{text}"));
}

pub fn section(project: &Project, id: &str) -> String {
    shown(&project.read("run/report.html"), &format!("id=\"{id}\""), "</section>")
}

#[test]
fn the_page_opens_with_the_verdict_and_ends_with_the_methods() {
    let project = Project::with_decision();
    project.calibrate("--out run --seed 77", 0).mentions(&["Report: run/report.html"]);
    let page = project.read("run/report.html");
    let order =
        ["verdict", "decision-1", "rests-on", "fit", "parameters", "convergence", "warnings", "methods"];
    assert!(order.map(|id| page.find(&format!(" id=\"{id}\"")).expect(id)).is_sorted());
    assert!(page.contains("<details id=\"chains\">") && !page.contains(" open>"));
    assert!(!page.contains("<script") && !page.replace("http://www.w3.org/2000/svg", "").contains("://"));
    assert_eq!(page.matches("<figure").count(), project.snapshot("run/plots").len());

    let advice = &project.json("run/decisions/rounds/decision.json")["advice"];
    let [choice, chance] = [0, 1].map(|at| advice[at].as_str().unwrap());
    let verdict = section(&project, "verdict");
    assert!(verdict.starts_with("Fit to useDid the sampler converge?yes"), "{verdict}");
    assert_says(&verdict, &[choice, chance, "fit?yes", "yes: 1 of 1 held-out target", "clinical advice"]);
    let median = number(&project.table("run/summary.csv")[0], "median");
    assert_says(&section(&project, "parameters"), &[&format!("{median:.3} (")]);

    let methods = shown(&page, "id=\"paragraph\"", "</p>");
    let record = project.json("run/run.json");
    let version = format!("oncocal {} with seed 77", env!("CARGO_PKG_VERSION"));
    assert_says(
        &methods,
        &[&version, "Markov", "binomial", "sequential Monte Carlo", "3.84", "200 distinct sets"],
    );
    for unused in ["emulator", "interval of a curve", "discrepancy", "earlier run", "range."] {
        assert!(!methods.contains(unused), "{unused} in {methods}");
    }
    for file in record["inputs"]["files"].as_array().unwrap() {
        let hash = file["sha256"].as_str().unwrap();
        assert!(methods.contains(&hash[..12]) && page.contains(hash));
    }
}

#[test]
fn the_methods_follow_what_the_run_did() {
    let project = Project::new();
    project.write(TARGETS, "endpoint,time,value,n,tolerance\nos,1,0.7,100,\nos,2,0.5,100,0.01\n");
    project.edit(STUDY, "sets: 200", "sets: 0");
    project.calibrate("--out first", 0);
    project.calibrate("--out run --from first", 0);
    let said = ["interval of a curve", "variance of 1 target", "earlier run", "No acceptance rule", "Crank"];
    assert_says(&section(&project, "methods"), &said);

    project.edit("run/run.json", "\"posterior\": false", "\"posterior\": true");
    project.run("report run", 0);
    assert_says(&section(&project, "methods"), &["emulator"]);
    project.edit("run/run.json", "\"guided\"", "\"unknown\"");
    project.run("report run", 0);
    let methods = section(&project, "methods");
    assert!(!methods.contains("emulator") && !methods.contains("Crank"), "{methods}");
}

#[test]
fn the_methods_describe_auto_cohorts_and_each_likelihood() {
    let project = Project::new();
    project.edit(STUDY, "sets: 200", "sets: 200, max_deviance: auto");
    project.write(
        TARGETS,
        "endpoint,group,time,value,se,likelihood,hr_tolerance,cohort,source\n\
         os,a,1,0.7,0.04,,0.1,trial,first\nos,a,2,0.5,0.05,,0.1,trial,first\nos,a,1,0.7,0.04,,,trial,second\n\
         os,b,1,0.7,0.04,increments,,,\nos,b,2,0.5,0.05,increments,,,\n",
    );
    project.calibrate("--out run", 0);
    let said = [
        "at most 9.54",
        "0.99^(1/5)",
        "by 1/k",
        "net survival",
        "deviation 0.10",
        "95% credible",
        "did not reject the model",
    ];
    assert_says(&section(&project, "methods"), &said);
}

#[test]
fn a_moved_run_is_redrawn_to_the_same_bytes() {
    let project = Project::with_decision();
    project.calibrate("--out run", 0);
    let before = project.snapshot("run");
    fs::rename(project.path("run"), project.path("moved")).unwrap();
    for folder in ["studies", "priors", "targets", "moved/plots", "moved/tables"] {
        fs::remove_dir_all(project.path(folder)).unwrap();
    }
    project.write("moved/report.html", "stale");
    assert_eq!(project.run("report moved", 0).out, "moved/report.html\n");
    assert!(project.snapshot("moved") == before);
}

#[test]
fn a_redraw_that_cannot_be_written_changes_nothing() {
    let project = Project::new();
    project.calibrate("--out run", 0);
    fs::remove_dir_all(project.path("run/plots")).unwrap();
    project.write("run/plots", "in the way");
    project.write("run/report.html", "earlier");
    let before = project.snapshot("run");
    project.run("report run", 1).mentions(&["run/plots"]);
    assert!(project.snapshot("run") == before);
}

#[test]
fn a_run_that_is_not_fit_says_so_and_why() {
    let project = Project::with_decision();
    project.write(TARGETS, CONFLICTING);
    project.calibrate("--out run", 3);
    fs::remove_file(project.path("run/report.html")).unwrap();
    project.run("report run", 3).mentions(&["NOT FIT TO USE"]);
    let verdict = section(&project, "verdict");
    assert!(verdict.starts_with("Not fit to use"), "{verdict}");
    assert_says(&verdict, &["could not be met together", "os of north", "os of south", "tolerance"]);
    assert_says(&section(&project, "methods"), &["No such set was found"]);
    assert_says(&project.read("run/report.html"), &["id=\"deviance\" open>", "id=\"chains\" open>"]);
}

#[test]
fn the_headline_does_not_oversell() {
    let cases = [
        ("endpoint,time,value,n,source\nos,1,0.7,100,made up\n", "", "demonstration only", "real data"),
        ("endpoint,time,value,n\nos,1,0.7,100\n", "--ess 50", "trial only", "without --ess"),
        ("endpoint,time\nos,1\n", "", "these are the priors", "add rows"),
        ("endpoint,time,lower,upper\nos,1,0.2,0.8\n", "", "these are the priors", "add rows"),
        (CONFLICTING, "", "does not fit its targets", "tolerance"),
        ("endpoint,time,value,n,lower,upper\nos,1,0.7,100,,\nos,2,,,0.8,0.9\n", "", "misses a range", ""),
    ];
    for (targets, options, headline, remedy) in cases {
        let project = Project::new();
        project.write(TARGETS, targets);
        project.edit(STUDY, "sets: 200", "sets: 0");
        project.calibrate(&format!("--out run {options}"), 0);
        assert_says(&shown(&project.read("run/report.html"), "id=\"verdict\"", "</h2>"), &[headline]);
        assert_says(&section(&project, "warnings"), &[remedy]);
        project.run("report run", 0);
    }
}

#[test]
fn a_run_with_every_parameter_fixed_has_a_report() {
    let project = Project::new();
    project.write(PRIORS, "parameters:\n  p: 0.3\n");
    project.calibrate("--out run", 0);
    project.run("report run", 0);
    assert_says(&section(&project, "verdict"), &["Nothing was calibrated"]);
    assert!(!section(&project, "methods").contains("chains"));
}

#[test]
fn names_show_as_typed() {
    let (group, parameter) = ("<b>\"Ö\" & 北's", "<i>β&'\"死");
    let project = Project::new();
    project.write(
        TARGETS,
        &format!("endpoint,group,time,value,n\nos,\"{}\",1,0.7,100\n", group.replace('"', "\"\"")),
    );
    let prior = format!("  '{}': {{uniform: {{min: 0, max: 1}}}}\n", parameter.replace('\'', "''"));
    project.write(PRIORS, &(project.read(PRIORS) + &prior));
    fs::rename(project.path(STUDY), project.path("studies/<u>&.yaml")).unwrap();
    project.run("calibrate studies/<u>&.yaml --out run", 0);
    project.run("calibrate studies/<u>&.yaml --out <s>ü --seed 2", 0);
    project.run("report run", 0);
    project.run("compare run <s>ü --page both.html", 0);

    let (report, both) = (project.read("run/report.html"), project.read("both.html"));
    for page in [&report, &both] {
        assert!(["<b>", "<i>", "<u>", "<s>"].iter().all(|tag| !page.contains(tag)));
        assert_says(&shown(page, "<body", "</body>"), &[group, parameter, "<u>&"]);
    }
    assert_says(&shown(&both, "<body", "</body>"), &["<s>ü"]);
    for (id, name) in [("fit", group), ("parameters", parameter)] {
        let part = report.split_once(&format!("id=\"{id}\"")).unwrap().1;
        assert_says(&shown(part, "<figure", "</figure>"), &[name]);
        assert_says(&shown(part, "<table", "</table>"), &[name]);
    }
}

#[test]
fn groups_share_axes_under_the_users_labels() {
    let project = Project::new();
    project.write(
        TARGETS,
        "endpoint,group,time,value,n,at_risk,events\nos,a,1,0.7,70,97,\nos,a,2,0.5,45,66,\n\
         os,b,1,,,83,25\nos,b,2,,,57,17\n",
    );
    let labels = "\nlabels:\n  groups: {a: <b>Surgery, c: Other}\n  parameters: {p: =Risk}\n  endpoints: {OS: Alive}\n";
    project.write(STUDY, &(project.read(STUDY) + labels));
    project.calibrate("--out run", 0);
    let survival = section(&project, "survival");
    assert_says(&survival, &["<b>Surgery", "Alive", "number at risk"]);
    let numbers: Vec<_> = survival.lines().filter(|line| ["97", "66", "83", "57"].contains(line)).collect();
    assert_eq!(numbers, ["97", "66", "83", "57"]);
    assert_says(&section(&project, "warnings"), &["this label is not used", "labels.groups.c"]);

    let page = project.read("run/report.html");
    assert!(!page.contains("<b>") && page.find("id=\"survival\"") < page.find("id=\"fit\""));
    assert_eq!(page.matches("<table").count(), project.snapshot("run/tables").len());
    assert_says(
        &project.read("run/tables/fit-of-the-posterior.csv"),
        &["Alive of <b>Surgery at", "Alive of b at"],
    );
    assert!(!project.read("run/tables/fit-of-the-posterior.csv").contains("not checked"));
    assert_says(&project.read("run/tables/parameters.csv"), &["\n'=Risk,", ",p\n"]);
    assert_says(&project.read("run/fit.csv"), &["\nos,a,1,"]);

    project.edit(STUDY, "<b>Surgery", "b");
    project.calibrate("--out other", 2).mentions(&["labels.groups.a", "its own label"]);
}
