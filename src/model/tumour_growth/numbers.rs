//! Every number that the model reads, worked out from a parameter set and checked in one place.

use std::ops::{Index, IndexMut, Range};

use indexmap::IndexMap;

use crate::error::Result;
use crate::input::{Expr, Formula, Place, Scope};
use crate::study::{Definitions, Priors};

/// Shares may miss 1 by this much, as rounded figures do; they are then rescaled.
const SHARE_SLACK: f64 = 1.5e-3;

/// One of the model's numbers. It indexes a slice of their values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number(usize);

impl Number {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    /// The covariates' sums on growth, the start and death, where the exact engine sets these itself.
    pub const SUMS: [Self; 3] = [Self(2), Self(3), Self(4)];
}

impl<T> Index<Number> for [T] {
    type Output = T;
    #[inline(always)]
    fn index(&self, number: Number) -> &T {
        &self[number.0]
    }
}

impl<T> IndexMut<Number> for [T] {
    #[inline(always)]
    fn index_mut(&mut self, number: Number) -> &mut T {
        &mut self[number.0]
    }
}

#[derive(Clone, Copy)]
pub enum Kind {
    Finite,
    Positive,
    NotNegative,
    /// At most 1; below 0 is worse than death.
    Utility,
    Probability,
}

impl Kind {
    fn check(self, value: f64) -> Result<(), &'static str> {
        match self {
            Self::Finite if !value.is_finite() => Err("a finite number"),
            Self::Positive if !(value.is_finite() && value > 0.0) => Err("above 0"),
            Self::NotNegative if !(value.is_finite() && value >= 0.0) => Err("a finite number, 0 or more"),
            Self::Utility if !(-1.0..=1.0).contains(&value) => Err("a utility, from −1 to 1"),
            Self::Probability if !(0.0..=1.0).contains(&value) => Err("a probability, from 0 to 1"),
            _ => Ok(()),
        }
    }
}

/// Where a number comes from.
pub enum Source {
    Slot(usize),
    Expr(Expr),
}

impl Source {
    fn eval(&self, scope: &[f64]) -> f64 {
        match self {
            Self::Slot(slot) => scope[*slot],
            Self::Expr(expr) => expr.eval(scope),
        }
    }
}

struct Varying {
    number: Number,
    source: Source,
    kind: Kind,
    place: Place,
}

/// Why a set can't be run.
pub struct Invalid<'a> {
    place: &'a Place,
    value: f64,
    wanted: &'static str,
}

impl Invalid<'_> {
    fn cause(&self) -> String {
        format!("this comes to {}, but must be {}", self.value, self.wanted)
    }

    pub fn explain(&self) -> String {
        format!("{}: {}", self.place, self.cause())
    }
}

pub struct Numbers {
    scope: Scope,
    definitions: Definitions,
    /// The scope's values at the priors' centre.
    central: Vec<f64>,
    /// The scope's slots that can differ between sets.
    free: Vec<usize>,
    /// The fixed numbers' values.
    template: Vec<f64>,
    varying: Vec<Varying>,
    varying_shares: Vec<(Range<usize>, Place)>,
}

/// Scratch space for [`Numbers::resolve`].
#[derive(Clone)]
pub struct Resolved {
    scope: Vec<f64>,
    pub values: Vec<f64>,
}

impl Numbers {
    pub fn new(
        priors: &Priors,
        scope: &Scope,
        define: &IndexMap<String, Formula>,
        place: &Place,
    ) -> Result<Self> {
        let mut scope = scope.clone();
        let definitions = Definitions::compile(&mut scope, define, &[], place)?;
        let mut central = priors.central();
        let free = priors.free().iter().copied().chain(central.len()..scope.slots()).collect();
        central.resize(scope.slots(), 0.0);
        definitions.fill(&mut central);
        let (varying, varying_shares) = (Vec::new(), Vec::new());
        Ok(Self {
            scope,
            definitions,
            central,
            free,
            template: vec![0.0, 1.0, 0.0, 0.0, 0.0],
            varying,
            varying_shares,
        })
    }

    pub fn compile(&self, formula: &Formula, place: &Place) -> Result<Source> {
        self.scope.compile(formula, place).map(Source::Expr)
    }

    /// A parameter or a defined name.
    pub fn named(&self, name: &str) -> Option<Source> {
        self.scope.slot(name).map(Source::Slot)
    }

    fn fixed_value(&self, source: &Source) -> Option<f64> {
        let varies = match source {
            Source::Slot(slot) => self.free.contains(slot),
            Source::Expr(expr) => self.free.iter().any(|&slot| expr.reads(slot)),
        };
        (!varies).then(|| source.eval(&self.central))
    }

    /// A number that sets the model's structure, such as a visit's week, and so must be the same for every set.
    pub fn fixed(&self, formula: &Formula, place: &Place) -> Result<f64> {
        match self.fixed_value(&self.compile(formula, place)?) {
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(place.error(format!("this comes to {value}, but must be a finite number"))),
            None => Err(place
                .error("this shapes the model, so it can use only numbers and the study's fixed parameters")),
        }
    }

    /// The number's value, if it is the same for every set.
    pub fn constant(&self, number: Number) -> Option<f64> {
        Some(self.template[number.0]).filter(|value| !value.is_nan())
    }

    pub fn add(&mut self, source: Source, kind: Kind, place: &Place) -> Result<Number> {
        let fixed = self.fixed_value(&source);
        if fixed == Some(0.0) && kind.check(0.0).is_ok() {
            return Ok(Number::ZERO);
        }
        self.push(source, kind, place)
    }

    pub fn read(&mut self, formula: &Formula, kind: Kind, place: &Place) -> Result<Number> {
        self.add(self.compile(formula, place)?, kind, place)
    }

    fn push(&mut self, source: Source, kind: Kind, place: &Place) -> Result<Number> {
        let number = Number(self.template.len());
        if let Some(value) = self.fixed_value(&source) {
            kind.check(value).map_err(|wanted| place.error(Invalid { place, value, wanted }.cause()))?;
            self.template.push(value);
        } else {
            self.template.push(f64::NAN);
            self.varying.push(Varying { number, source, kind, place: place.clone() });
        }
        Ok(number)
    }

    /// Numbers that must add up to 1.
    pub fn shares(&mut self, sources: Vec<(Source, Place)>, whole: &Place) -> Result<Vec<Number>> {
        let range = self.template.len()..self.template.len() + sources.len();
        let all_fixed = sources.iter().all(|(source, _)| self.fixed_value(source).is_some());
        for (source, place) in sources {
            if all_fixed {
                self.push(source, Kind::Probability, &place)?;
            } else {
                // Rescaling moves the fixed ones too, so they are written afresh for each set.
                let number = Number(self.template.len());
                self.template.push(f64::NAN);
                self.varying.push(Varying { number, source, kind: Kind::Probability, place });
            }
        }
        if all_fixed {
            rescale(&mut self.template[range.clone()])
                .map_err(|sum| whole.error(format!("the shares add up to {sum}, but must add up to 1")))?;
        } else {
            self.varying_shares.push((range.clone(), whole.clone()));
        }
        Ok(range.map(Number).collect())
    }

    /// The `share` of each item of a list. With none given, the items are equally likely.
    pub fn list_shares(&mut self, shares: &[Option<&Formula>], list: &Place) -> Result<Vec<Number>> {
        if shares.is_empty() {
            return Err(list.error("this list is empty, but needs at least one item"));
        }
        let equal = shares.iter().all(Option::is_none).then(|| Formula::from(1.0 / shares.len() as f64));
        let sources = shares.iter().enumerate().map(|(index, share)| {
            let item = list.index(index);
            let share =
                share.or(equal.as_ref()).ok_or_else(|| item.error("give every item a `share`, or none"))?;
            let place = item.key("share");
            Ok((self.compile(share, &place)?, place))
        });
        let sources = sources.collect::<Result<_>>()?;
        self.shares(sources, list)
    }

    pub fn scratch(&self) -> Resolved {
        Resolved { scope: self.central.clone(), values: self.template.clone() }
    }

    /// The positions among the values that `resolve` writes.
    pub fn varying(&self) -> impl Iterator<Item = usize> {
        self.varying.iter().map(|varying| varying.number.0)
    }

    /// Computes and checks every number under one parameter set. It allocates nothing.
    pub fn resolve(&self, set: &[f64], into: &mut Resolved) -> Result<(), Invalid<'_>> {
        into.scope[..set.len()].copy_from_slice(set);
        self.definitions.fill(&mut into.scope);
        for Varying { number, source, kind, place } in &self.varying {
            let value = source.eval(&into.scope);
            kind.check(value).map_err(|wanted| Invalid { place, value, wanted })?;
            into.values[number.0] = value;
        }
        for (range, place) in &self.varying_shares {
            rescale(&mut into.values[range.clone()]).map_err(|value| Invalid {
                place,
                value,
                wanted: "shares that add up to 1",
            })?;
        }
        Ok(())
    }
}

/// The error is the sum found, rounded for showing.
fn rescale(shares: &mut [f64]) -> Result<(), f64> {
    let sum: f64 = shares.iter().sum();
    if (sum - 1.0).abs() > SHARE_SLACK {
        return Err((sum * 1e9).round() / 1e9);
    }
    shares.iter_mut().for_each(|share| *share /= sum);
    Ok(())
}
