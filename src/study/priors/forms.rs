//! The forms in which a prior of one parameter may be written, and the distribution that each gives.
//!
//! A mean and a standard deviation are matched by the method of moments. A central 95% interval has a closed form for
//! the normal and the lognormal. For the beta and the gamma, two nested bisections match its tail probabilities.

use super::numbers::{finite, number, positive};
use crate::error::Result;
use crate::input::{Place, unknown};
use crate::math::marginal::Marginal;
use crate::math::stats::Z_95;

/// The keys that together define a distribution.
pub type Form = &'static [&'static str];

const MOMENTS: Form = &["mean", "sd"];
const INTERVAL: Form = &["lower", "upper"];
pub const LIMITS: [&str; 2] = ["min", "max"];

pub const FAMILIES: [(&str, &[Form]); 6] = [
    ("normal", &[MOMENTS, INTERVAL]),
    ("lognormal", &[&["median", "sigma"], MOMENTS, INTERVAL]),
    ("uniform", &[&LIMITS]),
    ("beta", &[&["alpha", "beta"], MOMENTS, INTERVAL]),
    ("gamma", &[&["shape", "rate"], &["shape", "scale"], MOMENTS, INTERVAL]),
    ("triangular", &[&["min", "mode", "max"]]),
];

/// The probability on each side of the interval.
const TAIL: f64 = 0.025;

/// How far a solution's tail probabilities may be from `TAIL`. Only rounding in extreme shapes comes near it.
const TAIL_ERROR: f64 = 1e-7;

/// The one of `forms` that the `given` keys make up. The `optional` keys may stand beside any form.
pub fn choose(
    family: &str,
    forms: &[Form],
    optional: &[&str],
    given: &[String],
    place: &Place,
) -> Result<Form> {
    let quoted = |keys: &[&str]| keys.iter().map(|key| format!("`{key}`")).collect::<Vec<_>>().join(" and ");
    let advice = format!("give {}", forms.iter().map(|form| quoted(form)).collect::<Vec<_>>().join(", or "));
    let known: indexmap::IndexSet<_> = forms.iter().copied().flatten().chain(optional).copied().collect();
    let given: Vec<_> = given.iter().map(String::as_str).collect();
    if let Some(odd) = given.iter().find(|key| !known.contains(*key)) {
        let cause = unknown(&format!("`{family}` key"), odd, &known);
        return Err(place.key(odd).error(format!("{cause} (for `{family}`, {advice})")));
    }
    let own: Vec<_> = given.iter().copied().filter(|key| !optional.contains(key)).collect();
    let missing = |form: Form| form.iter().copied().filter(|key| !given.contains(key)).collect::<Vec<_>>();
    let possible = forms.iter().copied().filter(|form| own.iter().all(|key| form.contains(key)));
    match possible.min_by_key(|form| missing(form).len()) {
        Some(form) if missing(form).is_empty() => Ok(form),
        Some(form) => Err(place.error(format!("`{family}` needs {}; {advice}", quoted(&missing(form))))),
        None => Err(place.error(format!("`{family}` can't take {} together; {advice}", quoted(&own)))),
    }
}

/// The distribution before any truncation. `place` holds the keys of `form`.
pub fn marginal(family: &str, form: Form, place: &Place) -> Result<Marginal> {
    let real = |key| finite(&place.key(key));
    let size = |key| positive(&place.key(key));
    Ok(match (family, form) {
        (_, ["mean", "sd"]) => from_moments(family, place)?,
        (_, ["lower", "upper"]) => from_interval(family, place)?,
        ("lognormal", _) => Marginal::lognormal(size("median")?, size("sigma")?),
        ("uniform", _) => Marginal::uniform(real("min")?, real("max")?),
        ("beta", _) => Marginal::beta(size("alpha")?, size("beta")?),
        ("gamma", [_, "rate"]) => Marginal::gamma(size("shape")?, size("rate")?),
        ("gamma", _) => Marginal::gamma(size("shape")?, size("scale")?.recip()),
        _ => {
            let (low, mode, high) = (real("min")?, real("mode")?, real("max")?);
            if !(low..=high).contains(&mode) {
                return Err(place
                    .key("mode")
                    .error(format!("found {mode}; give a mode from {low} to {high}")));
            }
            Marginal::triangular(low, mode, high)
        }
    })
}

/// A value that the family can take.
fn inside(family: &str, place: &Place) -> Result<f64> {
    match family {
        "normal" => finite(place),
        "beta" => number(place, "a proportion above 0 and below 1", |x| x.is_normal() && x > 0.0 && x < 1.0),
        "lognormal" => number(
            place,
            "a number above 0, on the parameter's own scale (for the log scale, write `median: exp(…)` and `sigma`)",
            |x| x.is_normal() && x > 0.0,
        ),
        _ => positive(place),
    }
}

fn from_moments(family: &str, place: &Place) -> Result<Marginal> {
    let (mean, sd) = (inside(family, &place.key("mean"))?, positive(&place.key("sd"))?);
    let (build, first, second): (fn(f64, f64) -> Marginal, _, _) = match family {
        "normal" => return Ok(Marginal::normal(mean, sd)),
        "lognormal" => {
            let variance = (sd / mean).powi(2).ln_1p();
            (Marginal::lognormal, mean * (-variance / 2.0).exp(), variance.sqrt())
        }
        "gamma" => (Marginal::gamma, (mean / sd).powi(2), mean / sd / sd),
        _ => {
            let largest = (mean * (1.0 - mean)).sqrt();
            if sd >= largest {
                return Err(place.key("sd").error(format!(
                    "no beta has a mean of {mean} and an `sd` of {sd}; give an `sd` below {largest:.4}, or `lower` \
                     and `upper`, or `alpha` and `beta`"
                )));
            }
            let total = (largest / sd).powi(2) - 1.0;
            (Marginal::beta, mean * total, (1.0 - mean) * total)
        }
    };
    if !(first.is_normal() && second.is_normal()) {
        return Err(
            place.error("this prior is too narrow or too wide to compute with; a plain number fixes a value")
        );
    }
    Ok(build(first, second))
}

fn from_interval(family: &str, place: &Place) -> Result<Marginal> {
    let (lower, upper) = (inside(family, &place.key("lower"))?, inside(family, &place.key("upper"))?);
    if lower >= upper {
        return Err(place.error(format!(
            "`lower` ({lower}) must be below `upper` ({upper}); a plain number fixes a value"
        )));
    }
    let found = match family {
        "normal" => Some(Marginal::normal(lower.midpoint(upper), (upper / 2.0 - lower / 2.0) / Z_95)),
        "lognormal" => {
            Some(Marginal::lognormal(lower.sqrt() * upper.sqrt(), (upper.ln() - lower.ln()) / (2.0 * Z_95)))
        }
        "gamma" => match_tails(Marginal::gamma, lower, upper),
        _ => match_tails(Marginal::beta, lower, upper),
    };
    found.ok_or_else(|| {
        place.error(format!(
            "the interval from {lower} to {upper} is too narrow or too wide to compute a `{family}` from; give \
             `mean` and `sd`, or use another family"
        ))
    })
}

/// For a family whose second parameter moves it down, and whose first narrows it once its lower limit is held.
fn match_tails(build: fn(f64, f64) -> Marginal, lower: f64, upper: f64) -> Option<Marginal> {
    let below = |marginal: &Marginal| marginal.truncated(marginal.link.support().0, lower).mass;
    let above = |marginal: &Marginal| marginal.truncated(upper, marginal.link.support().1).mass;
    let with_lower = |first: f64| {
        let second = positive_root(first / lower, 60, |second| Some(below(&build(first, second)) - TAIL))?;
        Some(build(first, second))
    };
    let found = with_lower(positive_root(1.0, 20, |first| Some(TAIL - above(&with_lower(first)?)))?)?;
    [below(&found), above(&found)].iter().all(|tail| (tail - TAIL).abs() < TAIL_ERROR).then_some(found)
}

/// The root of an increasing function, if it is within a factor of exp(`steps`) of `start`.
fn positive_root(start: f64, steps: usize, function: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    let is_high = |log: f64| Some(log.exp()).filter(|x| x.is_normal()).and_then(&function).map(|y| y > 0.0);
    let mut near = start.ln();
    let starts_high = is_high(near)?;
    let step = if starts_high { -1.0 } else { 1.0 };
    for _ in 0..steps {
        if is_high(near + step)? != starts_high {
            let mut far = near + step;
            for _ in 0..50 {
                let middle = near.midpoint(far);
                *(if is_high(middle)? == starts_high { &mut near } else { &mut far }) = middle;
            }
            return Some(near.exp());
        }
        near += step;
    }
    None
}
