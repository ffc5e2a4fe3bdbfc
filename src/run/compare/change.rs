//! The difference in one quantity between two runs, with its 95% interval and its Monte Carlo standard error (MCSE).
//!
//! The runs are taken as independent, so their MCSEs, and their standard deviations, add in quadrature. The interval
//! comes from the two runs' own intervals by the method of variance estimates recovery (MOVER).

/// A difference of more than this many MCSEs is not put down to Monte Carlo error. It is 3 and not 2 because a run
/// has dozens of parameters.
const MAX_STANDARD_ERRORS: f64 = 3.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Section {
    Input,
    Posterior,
    Accepted,
    Derived,
    Target,
    Curve,
    Decision,
    Evidence,
}

impl Section {
    pub fn name(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Posterior => "posterior",
            Self::Accepted => "accepted",
            Self::Derived => "derived",
            Self::Target => "target",
            Self::Curve => "curve",
            Self::Decision => "decision",
            Self::Evidence => "evidence",
        }
    }

    pub(super) fn label(self, name: &str, quantity: &str, key: &str) -> Label {
        Label { section: self, name: name.into(), quantity: quantity.into(), key: key.into() }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Label {
    pub section: Section,
    pub name: String,
    pub quantity: String,
    pub key: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ChangeStatus {
    Same,
    /// The values differ, and there is no MCSE to judge the difference by.
    Changed,
    /// The values differ by more than Monte Carlo error.
    Moved,
    /// The values differ by no more than Monte Carlo error.
    WithinError,
    New,
    Dropped,
    NotComparable,
}

impl ChangeStatus {
    pub fn name(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::Changed => "changed",
            Self::Moved => "moved",
            Self::WithinError => "within_error",
            Self::New => "new",
            Self::Dropped => "dropped",
            Self::NotComparable => "not_comparable",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    /// The standard deviation over a run's parameter sets.
    pub sd: Option<f64>,
    /// The central 95% interval over a run's sets.
    pub interval: Option<(f64, f64)>,
    /// The Monte Carlo standard error of `value`.
    pub mcse: Option<f64>,
}

impl Estimate {
    pub(super) fn point(value: f64) -> Self {
        Self { value, sd: None, interval: None, mcse: None }
    }
}

pub struct Change {
    pub label: Label,
    /// The estimates in the reference run and in the other run.
    pub estimates: [Option<Estimate>; 2],
    pub status: ChangeStatus,
    pub note: String,
}

impl Change {
    pub(super) fn without_estimates(label: Label, status: ChangeStatus) -> Self {
        Self { label, estimates: [None; 2], status, note: String::new() }
    }

    pub(super) fn between(label: Label, estimates: [Option<Estimate>; 2]) -> Self {
        let change = Self { estimates, ..Self::without_estimates(label, ChangeStatus::Same) };
        let status = match (change.values(), change.mcse()) {
            ([before, after], _) if before == after => ChangeStatus::Same,
            ([None, _], _) => ChangeStatus::New,
            ([_, None], _) => ChangeStatus::Dropped,
            (_, None) => ChangeStatus::Changed,
            ([Some(before), Some(after)], Some(mcse))
                if (after - before).abs() <= MAX_STANDARD_ERRORS * mcse =>
            {
                ChangeStatus::WithinError
            }
            _ => ChangeStatus::Moved,
        };
        Self { status, ..change }
    }

    pub fn values(&self) -> [Option<f64>; 2] {
        self.estimates.map(|estimate| Some(estimate?.value))
    }

    pub fn difference(&self) -> Option<f64> {
        let [before, after] = self.values();
        Some(after? - before?)
    }

    /// The Monte Carlo standard error of the difference, taking the runs as independent.
    pub fn mcse(&self) -> Option<f64> {
        let [before, after] = self.estimates;
        Some(before?.mcse?.hypot(after?.mcse?)).filter(|&mcse| mcse > 0.0)
    }

    /// The standard deviation of the difference between a draw from each run, taking them as independent.
    pub fn sd(&self) -> Option<f64> {
        let [before, after] = self.estimates;
        Some(before?.sd?.hypot(after?.sd?)).filter(|&sd| sd > 0.0)
    }

    /// The 95% interval of the difference, by MOVER. For estimates m₁ and m₂ with intervals (l₁, u₁) and (l₂, u₂),
    /// it runs from m₂ − m₁ − √((m₂ − l₂)² + (u₁ − m₁)²) to m₂ − m₁ + √((u₂ − m₂)² + (m₁ − l₁)²), so it keeps their
    /// skew.
    pub fn interval(&self) -> Option<(f64, f64)> {
        let margins = |estimate: Option<Estimate>| {
            let (value, (lower, upper)) = (estimate?.value, estimate?.interval?);
            Some(((value - lower).max(0.0), (upper - value).max(0.0)))
        };
        let (before, after, difference) =
            (margins(self.estimates[0])?, margins(self.estimates[1])?, self.difference()?);
        let (down, up) = (after.0.hypot(before.1), after.1.hypot(before.0));
        (down + up > 0.0).then_some((difference - down, difference + up))
    }

    /// Whether the difference's interval leaves out zero.
    pub fn exceeds_uncertainty(&self) -> bool {
        self.interval().is_some_and(|(lower, upper)| lower > 0.0 || upper < 0.0)
    }

    /// The standardised difference: the difference divided by the root mean square of the two standard deviations.
    pub fn shift(&self) -> Option<f64> {
        Some(self.difference()? / (self.sd()? / 2f64.sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(estimates: [(f64, f64, f64); 2]) -> Change {
        let estimate = |(value, lower, upper)| {
            Some(Estimate { interval: Some((lower, upper)), ..Estimate::point(value) })
        };
        Change::between(Section::Posterior.label("p", "mean", ""), estimates.map(estimate))
    }

    #[test]
    fn the_mover_interval_matches_values_worked_by_hand() {
        let skewed = change([(10.0, 5.0, 13.0), (16.0, 12.0, 28.0)]);
        assert_eq!((skewed.interval(), skewed.exceeds_uncertainty()), (Some((1.0, 19.0)), true));
        // Against a known value, it is the other run's own interval less that value.
        let known = change([(2.0, 2.0, 2.0), (3.0, 1.5, 9.0)]);
        assert_eq!((known.interval(), known.exceeds_uncertainty()), (Some((-0.5, 7.0)), false));
    }
}
