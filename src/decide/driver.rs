//! Runs any solver on each parameter set, and summarises what it found.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::precision::EngineError;
use super::sources::{Row, Rows};
use super::{Batch, Options, Outcome, Quantity, Solution, Solved, Solver, choice, influence};
use crate::error::{Error, Result};
use crate::output::{Cell, Sheet};
use crate::steps::{Steps, Work};

/// How many different reasons for failure are spelt out.
const REASONS_SHOWN: usize = 3;

pub fn solve_all(
    solver: &dyn Solver,
    names: &[String],
    Rows { rows, finer, .. }: &Rows,
    options: &Options,
    report: &(dyn Fn(f64) + Sync),
    steps: &Steps,
) -> Result<Outcome> {
    let mut notes = Outcome::default();
    let results = solve_rows(solver, rows, options, report, steps, &mut notes)?;
    if results.iter().all(Result::is_err) {
        return Err(total_failure(results));
    }

    let mut engine = std::mem::take(&mut notes.engine);
    if engine.is_empty() {
        engine = error_from_derived(solver, &results, finer, options, steps)?;
    }

    let quantities = solver.quantities();
    let mut outcome = Outcome { draws: draws(names, rows, &quantities, &results), ..Outcome::default() };
    outcome.solved = (0..rows.len()).filter(|&row| results[row].is_ok()).collect();
    let sets =
        rows.iter().zip(&results).filter_map(|(row, result)| Some((&row.values[..], result.as_ref().ok()?)));
    let mut solved = Solved { names, sets: sets.collect(), comparisons: Vec::new(), engine };
    outcome.warnings.extend(describe_failures(&results));
    summarise(&quantities, &solved, &mut outcome);

    let choices = solver.choices();
    solved.comparisons =
        choices.iter().enumerate().map(|(index, choice)| choice.compare(index, &solved)).collect();
    choice::report(&choices, &solved, &mut outcome);
    if solved.sets.len() < rows.len() {
        outcome.advice.push(format!(
            "This rests on the {} of {} sets that could be solved, and may be biased by the loss of the rest.",
            solved.sets.len(),
            rows.len()
        ));
    }
    solver.conclude(&solved, &mut outcome)?;
    influence::report(&solved, &mut outcome);
    outcome.extend(notes);
    Ok(outcome)
}

/// How far the quantities move when some sets' `derived` values come from a finer lattice.
fn error_from_derived(
    solver: &dyn Solver,
    results: &[Result<Solution>],
    finer: &[(usize, Row)],
    options: &Options,
    steps: &Steps,
) -> Result<EngineError> {
    if finer.is_empty() {
        return Ok(EngineError::default());
    }
    let measured = steps.split(Work::Whole, 1, |_| {
        let rows: Vec<_> = finer.iter().map(|(_, row)| row.clone()).collect();
        let options = &Options { repeats: true, ..*options };
        let again = solve_rows(solver, &rows, options, &|_| (), steps, &mut Outcome::default())?;
        let pairs = finer.iter().zip(&again).filter_map(|((index, _), again)| {
            Some((&results[*index].as_ref().ok()?.quantities[..], &again.as_ref().ok()?.quantities[..]))
        });
        Ok(EngineError::of_lattice(pairs))
    });
    Ok(measured?.remove(0))
}

/// A result for each row, in order.
pub fn solve_rows(
    solver: &dyn Solver,
    rows: &[Row],
    options: &Options,
    report: &(dyn Fn(f64) + Sync),
    steps: &Steps,
    notes: &mut Outcome,
) -> Result<Vec<Result<Solution>>> {
    let refusal = |row: &Row| match &row.failure {
        Some(failure) => Some(Error::failed("compute `derived`", failure)),
        None => solver.faults(&row.values).into_iter().next().map(Error::from),
    };
    let refusals: Vec<_> = rows.par_iter().map(refusal).collect();
    let valid = rows.iter().zip(&refusals).filter(|(_, refusal)| refusal.is_none());
    let batch = Batch { sets: valid.map(|(row, _)| &row.values[..]).collect(), options, report, steps };
    let solutions = if batch.sets.is_empty() { Vec::new() } else { solver.solve_batch(&batch, notes)? };
    let mut solutions = solutions.into_iter().map(|solution| comparable(solution?));
    Ok(refusals.into_iter().filter_map(|refusal| refusal.map(Err).or_else(|| solutions.next())).collect())
}

fn comparable(solution: Solution) -> Result<Solution> {
    if !solution.relative_values.iter().flatten().all(|value| value.is_finite()) {
        return Err(Error::failed("compare the choices", "a value is too large to compute"));
    }
    Ok(solution)
}

fn total_failure(results: Vec<Result<Solution>>) -> Error {
    let count = results.len();
    match results.into_iter().find_map(Result::err) {
        Some(Error::Input { place, cause }) if count > 1 => Error::input(
            place,
            format!("{cause} (this is the first of {count} sets, and none can be solved)"),
        ),
        Some(error) => error,
        None => Error::failed("solve the decision", "there are no parameter sets"),
    }
}

fn describe_failures(results: &[Result<Solution>]) -> Option<String> {
    let mut reasons: IndexMap<&str, (usize, String)> = IndexMap::new();
    for (index, result) in results.iter().enumerate() {
        let Err(error) = result else { continue };
        let kind = match error {
            Error::Input { place, .. } => place.as_str(),
            Error::Failed { task, .. } => task,
            _ => "",
        };
        reasons.entry(kind).or_insert_with(|| (0, format!("set {}: {error}", index + 1))).0 += 1;
    }
    reasons.sort_by(|_, a, _, b| b.0.cmp(&a.0));
    let failed: usize = reasons.values().map(|reason| reason.0).sum();
    let shown: Vec<_> =
        reasons.values().take(REASONS_SHOWN).map(|(count, first)| format!("{count} like {first}")).collect();
    (failed > 0).then(|| {
        format!(
            "{failed} of {} sets could not be solved, and are left out of the summary; draws.csv gives each one's \
             reason under `.failure`. {}",
            results.len(),
            shown.join(". ")
        )
    })
}

fn summarise(quantities: &[Quantity], solved: &Solved, outcome: &mut Outcome) {
    let mut partial = Vec::new();
    for (index, quantity) in quantities.iter().enumerate() {
        let mut values = solved.quantity(index);
        values.retain(|value| !value.is_nan());
        if (1..solved.sets.len()).contains(&values.len()) {
            partial.push(format!("`{}` ({})", column(quantity), values.len()));
        }
        outcome.add(quantity.name, &quantity.key, &values, solved.engine.of(|errors| errors[index]));
    }
    if !partial.is_empty() {
        outcome.warnings.push(format!(
            "these have a value in only some of the {} sets, and their summaries cover those: {}",
            solved.sets.len(),
            partial.join(", ")
        ));
    }
}

/// `value[3]`, as R's `posterior` package names the elements of a vector.
fn column(quantity: &Quantity) -> String {
    if quantity.key.is_empty() {
        quantity.name.into()
    } else {
        format!("{}[{}]", quantity.name, quantity.key)
    }
}

fn draws(names: &[String], rows: &[Row], quantities: &[Quantity], results: &[Result<Solution>]) -> Sheet {
    let varies =
        |slot: &usize| rows.iter().any(|row| row.values[*slot].to_bits() != rows[0].values[*slot].to_bits());
    let varied: Vec<_> = (0..names.len()).filter(varies).collect();
    let outputs: Vec<_> = quantities.iter().map(column).collect();
    let input = |&slot: &usize| {
        let name = &names[slot];
        if outputs.contains(name) { format!("input[{name}]") } else { name.clone() }
    };
    let any_failed = results.iter().any(Result::is_err);
    let mut columns = vec![".draw".to_string()];
    columns.extend(varied.iter().map(input));
    columns.extend(outputs);
    columns.extend(any_failed.then(|| ".failure".to_string()));

    let number = |value: f64| if value.is_nan() { Cell::Empty } else { Cell::Number(value) };
    let cells = |(index, (row, result)): (usize, (&Row, &Result<Solution>))| {
        let mut cells = vec![Cell::Number((index + 1) as f64)];
        cells.extend(varied.iter().map(|&slot| number(row.values[slot])));
        cells.extend(result.iter().flat_map(|solution| &solution.quantities).map(|&value| number(value)));
        cells.resize(columns.len(), Cell::Empty);
        if let Err(error) = result {
            cells[columns.len() - 1] = Cell::Text(error.to_string());
        }
        cells
    };
    let rows = rows.iter().zip(results).enumerate().map(cells).collect();
    Sheet { columns, rows }
}
