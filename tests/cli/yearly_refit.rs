//! docs/guide/yearly-refit.md: its commands run as written, and the `registry` example recovers the values that made it.

use crate::project::{Project, Row, assert_near, number};
use crate::tutorial::follow;

const GUIDE: &str = include_str!("../../docs/guide/yearly-refit.md");
const SOURCES: &str = include_str!("../../targets/SOURCES.md");

/// The numbers in the row of a page's table that starts with this name.
fn quoted(page: &str, name: &str) -> Vec<f64> {
    let cells = page.lines().find_map(|line| line.strip_prefix(&format!("| `{name}` |"))).unwrap();
    cells.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[track_caller]
fn assert_covers(row: &Row, truth: f64) {
    assert!(number(row, "lower") < truth && truth < number(row, "upper"), "{truth}: {row:?}");
}

#[test]
fn the_yearly_refit_works_as_written_and_recovers_the_truth() {
    let project = Project::new();
    follow(&project, GUIDE);

    for (period, stated) in [("earlier", 0.56), ("later", 0.65)] {
        let curve = project.table(&format!("refit/net-{period}.csv"));
        let at_five = curve.iter().find(|row| number(row, "time") == 5.0).unwrap();
        assert!(GUIDE.contains(&format!("{stated} in the {period}")));
        assert_near(number(at_five, "value"), stated, 0.005);
    }

    let [first, second] = [2023, 2024].map(|year| project.json(&format!("refit/runs/{year}/run.json")));
    for run in [&first, &second] {
        assert_eq!([&run["verdict"]["converged"], &run["verdict"]["fit"]["passed"]], [true; 2]);
    }
    assert!(second["evaluations"].as_u64() < first["evaluations"].as_u64());

    let summary = project.table("refit/runs/2024/summary.csv");
    let is_stated = |row: &&Row| SOURCES.contains(&format!("| `{}` |", row["parameter"]));
    let fitted: Vec<_> = summary.iter().filter(|row| row["set"] == "posterior").filter(is_stated).collect();
    assert_eq!(fitted.len(), 7);
    for row in fitted {
        assert_covers(row, quoted(SOURCES, &row["parameter"])[0]);
    }

    let results = project.table("refit/results.csv");
    assert_eq!(results.len(), 6);
    for row in &results {
        let stated = quoted(GUIDE, &row["name"]);
        for (column, &value) in ["median", "lower", "upper"].into_iter().zip(&stated) {
            assert_near(number(row, column), value, 0.3 * number(row, "sd"));
        }
        assert_covers(row, stated[3]);
    }

    let unstandardised = project.table("refit/unstandardised.csv");
    let difference = unstandardised.iter().find(|row| row["name"] == "difference").unwrap();
    assert!(GUIDE.contains("then about 0.10"));
    assert_near(number(difference, "median"), 0.10, 0.01);

    let export = project.read("refit/export-2024.csv");
    let a_row = export.lines().nth(1).unwrap();
    assert!(
        project.snapshot("refit/runs").values().all(|bytes| !String::from_utf8_lossy(bytes).contains(a_row))
    );
}
