//! What one row says, worked out from the cells that are filled.

use super::score::Score;
use crate::math::marginal::Marginal;
use crate::math::stats::Z_95;

/// Relative survival can exceed 1 by chance, but a larger value is a percentage without its sign.
const MAX_RELATIVE_SURVIVAL: f64 = 3.0;

/// A lognormal row gets a warning if, on the log scale, one limit is this many times as far from the value as the other.
const MAX_ASYMMETRY: f64 = 1.5;

/// What a row's `likelihood` cell says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Binomial,
    Normal,
    Lognormal,
    Poisson,
    /// Normal increments along a curve of relative or net survival.
    Increments,
    /// Binomial increments along a curve of cumulative incidence.
    Incidence,
    Range,
}

/// A row's numbers, each already within its own column's range.
pub struct Cells {
    pub value: Option<f64>,
    pub n: Option<f64>,
    pub se: Option<f64>,
    pub limits: Option<(f64, f64)>,
    pub at_risk: Option<f64>,
    pub events: Option<f64>,
    pub person_years: Option<f64>,
    pub start: Option<f64>,
    pub likelihood: Option<Family>,
}

impl Cells {
    /// What may be wrong with a valid lognormal row.
    pub fn lognormal_warning(&self) -> Option<String> {
        let value = self.value.filter(|_| self.likelihood == Some(Family::Lognormal))?;
        let Some((lower, upper)) = self.limits else {
            return Some(
                "`se` is read as the standard error of `value` itself, and not of its logarithm. If it is that of \
                 a log ratio, as beside a regression's coefficient, the row has the wrong weight. Give `lower` and \
                 `upper` to leave no doubt"
                    .into(),
            );
        };
        let (below, above) = ((value / lower).ln(), (upper / value).ln());
        (below.max(above) > MAX_ASYMMETRY * below.min(above)).then(|| {
            format!(
                "the interval from {lower} to {upper} is far from symmetric about {value} on the log scale, so \
                 `lognormal` describes it poorly; check the numbers, or whether `normal` suits them"
            )
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Observation {
    /// `size` is the effective number of patients.
    Proportion {
        value: f64,
        size: f64,
        at_risk: Option<f64>,
    },
    Normal {
        value: f64,
        se: f64,
    },
    /// `sigma` is the standard error of the value's logarithm.
    Lognormal {
        value: f64,
        sigma: f64,
    },
    /// One interval of a life table, and the share who survived it.
    Interval {
        value: f64,
        at_risk: f64,
    },
    Rate {
        value: f64,
        person_years: f64,
    },
    Range {
        lower: f64,
        upper: f64,
    },
    None,
}

impl Observation {
    /// `at_origin` marks time 0 of a survival curve, where a value of 1 needs no sample size.
    pub fn of(cells: &Cells, at_origin: bool) -> Result<Self, String> {
        let observation = match (cells.value, cells.events) {
            (Some(_), Some(_)) => {
                return Err("both `value` and `events` are filled; keep the estimate or the counts".into());
            }
            (Some(value), None) => Self::estimate(value, cells, at_origin)?,
            (None, Some(events)) => Self::counts(events, cells)?,
            (None, None) => cells.limits.map_or(Self::None, |(lower, upper)| Self::Range { lower, upper }),
        };
        let (kind, uses, likelihood): (_, &[&str], _) = match observation {
            Self::Proportion { size: 0.0, .. } => {
                ("the start of a curve", &["n", "se", "lower", "at_risk"], None)
            }
            Self::Proportion { .. } if cells.likelihood == Some(Family::Incidence) => {
                ("a cumulative incidence", &["n", "se", "lower", "at_risk"], Some(Family::Incidence))
            }
            Self::Proportion { .. } => {
                ("a proportion", &["n", "se", "lower", "at_risk"], Some(Family::Binomial))
            }
            Self::Normal { .. } if cells.likelihood == Some(Family::Increments) => {
                ("a point of relative survival", &["n", "se", "lower"], Some(Family::Increments))
            }
            Self::Normal { .. } => ("a normal target", &["n", "se", "lower"], Some(Family::Normal)),
            Self::Lognormal { .. } => ("a lognormal target", &["n", "se", "lower"], Some(Family::Lognormal)),
            Self::Interval { .. } => ("a life-table interval", &["at_risk", "start"], Some(Family::Binomial)),
            Self::Rate { .. } => ("a rate", &["person_years"], Some(Family::Poisson)),
            Self::Range { .. } | Self::None => ("a row without `value` or `events`", &["lower"], None),
        };
        let filled = [
            ("n", cells.n),
            ("se", cells.se),
            ("lower", cells.limits.map(|limits| limits.0)),
            ("at_risk", cells.at_risk),
            ("person_years", cells.person_years),
            ("start", cells.start),
        ];
        if let Some((column, _)) = filled.iter().find(|(name, cell)| cell.is_some() && !uses.contains(name)) {
            return Err(format!(
                "`{column}` is filled, but {kind} has no use for it; empty it or complete the row"
            ));
        }
        if likelihood.zip(cells.likelihood).is_some_and(|(own, asked)| own != asked) {
            return Err(format!("the filled columns make this {kind}, which can't take that `likelihood`"));
        }
        match observation {
            Self::Range { .. } if cells.likelihood == Some(Family::Lognormal) => {
                Err("a lognormal target needs its estimate as `value`".into())
            }
            Self::None if cells.likelihood == Some(Family::Range) => {
                Err("a range needs `lower` and `upper`".into())
            }
            Self::Range { lower, upper } if lower == upper => {
                Err(format!("the range from {lower} to {upper} has no width; `lower` must be below `upper`"))
            }
            _ => Ok(observation),
        }
    }

    fn estimate(value: f64, cells: &Cells, at_origin: bool) -> Result<Self, String> {
        if let Some((lower, upper)) = cells.limits.filter(|limits| !(limits.0..=limits.1).contains(&value)) {
            return Err(format!("`value` ({value}) is outside its interval, {lower} to {upper}"));
        }
        if cells.likelihood == Some(Family::Lognormal) {
            return Self::lognormal(value, cells);
        }
        let width = cells.limits.map(|(lower, upper)| upper - lower).filter(|&width| width > 0.0);
        let se = cells.se.filter(|&se| se > 0.0).or(width.map(|width| width / (2.0 * Z_95)));
        let spread = value * (1.0 - value);
        let certain = Self::Proportion { value, size: 0.0, at_risk: None };
        if cells.likelihood == Some(Family::Increments) {
            // Before the first death there is no error. The chance of dying is then below 3/n with 95% confidence.
            let from_size = cells.n.map(|n| (spread / n).sqrt().max(3.0 / (Z_95 * n)));
            return match se.or(from_size) {
                _ if at_origin && value == 1.0 => Ok(certain),
                _ if !(0.0..=MAX_RELATIVE_SURVIVAL).contains(&value) => Err(format!(
                    "`value` ({value}) must be survival, near 0 to 1; write a percentage with its % sign"
                )),
                Some(se) => Ok(Self::Normal { value, se }),
                None => Err("`increments` needs an `se` above 0, `lower` and `upper`, or `n`".into()),
            };
        }
        if cells.likelihood == Some(Family::Normal) {
            return match se.or(cells.n.filter(|_| spread > 0.0).map(|n| (spread / n).sqrt())) {
                Some(se) => Ok(Self::Normal { value, se }),
                None => Err("a normal target needs an `se` above 0, or `lower` and `upper`".into()),
            };
        }
        if spread < 0.0 || cells.limits.is_some_and(|(lower, upper)| upper - lower > 1.0 + f64::EPSILON) {
            return Err(format!(
                "`value` ({value}) and its interval must be proportions, from 0 to 1; write a percentage with \
                 its % sign, or set `likelihood` to `normal` or `lognormal` for another quantity"
            ));
        }
        if let Some(se) = cells.se.filter(|&se| se > 0.5) {
            return Err(format!(
                "`se` ({se}) is too large for a proportion; write a percentage with its % sign"
            ));
        }
        let size = if spread > 0.0 {
            se.map(|se| spread / (se * se)).or(cells.n)
        } else {
            // At 0 or 1 a standard error implies no size, but an exact interval does: (1 − width)ⁿ = 0.025.
            cells.n.or(width.filter(|&width| width < 1.0).map(|width| 0.025_f64.ln() / (-width).ln_1p()))
        };
        match size.filter(|size| size.is_finite()) {
            Some(size) => Ok(Self::Proportion { value, size, at_risk: cells.at_risk }),
            None if at_origin && value == 1.0 => Ok(certain),
            None if spread == 0.0 => Err(format!("a `value` of {value} needs `n`, the number of patients")),
            None => Err("`value` needs `n`, an `se` above 0, or `lower` and `upper`".into()),
        }
    }

    /// The interval comes before `se`, whose scale is easily mistaken.
    fn lognormal(value: f64, cells: &Cells) -> Result<Self, String> {
        let (column, lowest) = cells.limits.map_or(("value", value), |(lower, _)| ("lower", lower));
        if lowest <= 0.0 {
            return Err(format!(
                "`{column}` is {lowest}, but a lognormal target must be above 0; give a ratio itself, and not its \
                 logarithm"
            ));
        }
        let from_limits = cells.limits.map(|(lower, upper)| (upper.ln() - lower.ln()) / (2.0 * Z_95));
        match from_limits.or(cells.se.map(|se| se / value)).filter(|sigma| sigma.powi(2).is_normal()) {
            Some(sigma) => Ok(Self::Lognormal { value, sigma }),
            None => Err("a lognormal target needs `lower` below `upper`, or else an `se` above 0".into()),
        }
    }

    fn counts(events: f64, cells: &Cells) -> Result<Self, String> {
        match (cells.at_risk, cells.person_years) {
            (Some(at_risk), None) if events > at_risk => {
                Err(format!("`events` ({events}) can't exceed `at_risk` ({at_risk})"))
            }
            (Some(at_risk), None) => Ok(Self::Interval {
                value: if at_risk > 0.0 { 1.0 - events / at_risk } else { 1.0 },
                at_risk,
            }),
            (None, Some(person_years)) => Ok(Self::Rate { value: events / person_years, person_years }),
            _ => {
                Err("`events` needs either `at_risk` (a life table) or `person_years` (a rate), not both"
                    .into())
            }
        }
    }

    /// The observed value and its sampling variance.
    pub fn moments(self) -> Option<(f64, f64)> {
        match self {
            Self::Proportion { value, size, .. } | Self::Interval { value, at_risk: size } => {
                Some((value, if size > 0.0 { value * (1.0 - value) / size } else { 0.0 }))
            }
            Self::Normal { value, se } => Some((value, se * se)),
            // By the delta method.
            Self::Lognormal { value, sigma } => Some((value, (value * sigma).powi(2))),
            Self::Rate { value, person_years } => Some((value, value / person_years)),
            Self::Range { .. } | Self::None => None,
        }
    }

    /// The share of its information that the observation keeps under a tolerance: se² / (se² + τ²).
    pub fn weight(self, tolerance: f64) -> f64 {
        match self.moments() {
            Some((_, variance)) if tolerance > 0.0 => variance / (variance + tolerance * tolerance),
            _ => 1.0,
        }
    }

    /// The score of this observation taken alone.
    pub fn score(self, weight: f64) -> Option<Score> {
        match self {
            Self::Proportion { value, size, .. } | Self::Interval { value, at_risk: size } => {
                Some(Score::binomial(value, size * weight))
            }
            Self::Normal { value, se } => Some(Score::normal(value, se * se / weight)),
            Self::Lognormal { value, sigma } => Some(Score::lognormal(value, sigma * sigma / weight)),
            Self::Rate { value, person_years } => Some(Score::poisson(value, person_years * weight)),
            Self::Range { .. } | Self::None => None,
        }
    }

    /// The 95% interval: Wilson's for a proportion, and Garwood's exact one for a rate.
    pub fn interval(self) -> Option<(f64, f64)> {
        match self {
            Self::Proportion { value, size, .. } | Self::Interval { value, at_risk: size } => (size > 0.0)
                .then(|| {
                    let added = Z_95 * Z_95;
                    let half = Z_95 * (size * value * (1.0 - value) + added / 4.0).sqrt();
                    let limit = |half: f64| (size * value + added / 2.0 + half) / (size + added);
                    (limit(-half).clamp(0.0, value), limit(half).clamp(value, 1.0))
                }),
            Self::Normal { value, se } => Some((value - Z_95 * se, value + Z_95 * se)),
            Self::Lognormal { value, sigma } => {
                Some((value / (Z_95 * sigma).exp(), value * (Z_95 * sigma).exp()))
            }
            Self::Rate { value, person_years } => {
                let limit = |shape: f64, below: f64| {
                    let gamma = Marginal::gamma(shape, person_years).truncated(0.0, f64::INFINITY);
                    gamma.quantile([below, 1.0 - below]).exp()
                };
                let events = value * person_years;
                Some((if events > 0.0 { limit(events, 0.025) } else { 0.0 }, limit(events + 1.0, 0.975)))
            }
            Self::Range { lower, upper } => Some((lower, upper)),
            Self::None => None,
        }
    }
}
