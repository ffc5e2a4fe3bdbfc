//! Pools a group's people into cohorts, and integrates their survival from other causes.
//!
//! People with the same covariates and treatment rules share one solution of the disease. Their life tables and the
//! discount rate give fixed weights on each bin's moments, by Gauss quadrature within each year of age.

use indexmap::IndexMap;

use super::bins::{Bins, Moments, count_until};
use super::convolution::local_coordinate;
use super::intern::intern;
use crate::math::lanes::Lanes;
use crate::math::quadrature::{GAUSS_3, points};
use crate::model::tumour_growth::compiled::TumourGrowth;
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::structure::{Group, Person, Structure, Terms};
use crate::study::Lifetime;

/// For each bin, a weight on its mass and one on its first moment.
pub type Weights = Vec<[f64; 2]>;

#[inline(always)]
pub fn weigh(moments: Moments, weights: [f64; 2]) -> Lanes {
    moments.mass.mul_add(weights[0], moments.first_moment * weights[1])
}

#[inline(always)]
pub fn weigh_all(bins: &[Moments], weights: &[[f64; 2]]) -> Lanes {
    weigh_kind(bins.as_chunks::<1>().0, 0, weights)
}

/// The same, for one of several kinds of event in each bin.
#[inline(always)]
pub fn weigh_kind<const KINDS: usize>(bins: &[[Moments; KINDS]], kind: usize, weights: &[[f64; 2]]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (moments, &weights) in bins.iter().zip(weights) {
        sum += weigh(moments[kind], weights);
    }
    sum
}

/// People whom the rules treat alike.
pub struct Class<'a> {
    /// Never empty.
    pub people: Vec<&'a Person>,
    age_breakpoints: Vec<f64>,
}

/// People whose cancer and care run the same course.
pub struct Cohort<'a> {
    /// Any one of its class.
    pub representative: &'a Person,
    /// The features' terms on growth, the start and death.
    pub terms: [Terms; 3],
    pub age_breakpoints: Vec<f64>,
    pub strata: Vec<Stratum<'a>>,
}

/// People whose shares are `share` times a known weight.
pub struct Stratum<'a> {
    pub share: Number,
    /// Added to the positions of its answers.
    pub offset: usize,
    people: Vec<(f64, &'a Person)>,
}

impl<'a> Class<'a> {
    pub fn new(structure: &Structure, person: &'a Person, horizon: f64) -> Self {
        Self { people: vec![person], age_breakpoints: structure.age_breakpoints(person, horizon) }
    }
}

/// A group's people, as the rules tell them apart up to `horizon`.
pub fn classes<'a>(structure: &Structure, group: &'a Group, horizon: f64) -> Vec<Class<'a>> {
    let mut classes: IndexMap<_, Class> = IndexMap::new();
    for person in &group.people {
        let own = Class::new(structure, person, horizon);
        let breakpoints: Vec<_> = own.age_breakpoints.iter().map(|time| time.to_bits()).collect();
        let key = (&person.eligible, structure.of_age(person), breakpoints);
        classes.entry(key).and_modify(|class| class.people.push(person)).or_insert(own);
    }
    classes.into_values().collect()
}

/// One for each distinct combination of features in each class.
pub fn cohorts<'a>(model: &TumourGrowth, classes: &[Class<'a>]) -> Vec<Cohort<'a>> {
    let mut cohorts = IndexMap::new();
    for (index, class) in classes.iter().enumerate() {
        for &person in &class.people {
            let features: Vec<_> = person.features.iter().map(|value| value.to_bits()).collect();
            let new = || Cohort {
                terms: model.structure.feature_terms(&person.features),
                ..Cohort::of_sums(class, vec![])
            };
            let strata = &mut cohorts.entry((index, features)).or_insert_with(new).strata;
            let (share, weight) = model
                .numbers
                .constant(person.share)
                .map_or((person.share, 1.0), |weight| (Number::ONE, weight));
            let new = || Stratum { share, offset: 0, people: vec![] };
            let stratum = intern(strata, |stratum| stratum.share == share, new);
            strata[stratum].people.push((weight, person));
        }
    }
    cohorts.into_values().collect()
}

impl<'a> Cohort<'a> {
    /// A class whose features' sums are whatever `Number::SUMS` hold.
    pub fn of_sums(class: &Class<'a>, strata: Vec<Stratum<'a>>) -> Self {
        let (representative, age_breakpoints) = (class.people[0], class.age_breakpoints.clone());
        Self { representative, terms: Number::SUMS.map(|sum| vec![(sum, 1.0)]), age_breakpoints, strata }
    }
}

impl<'a> Stratum<'a> {
    /// The weights may be negative. People with the same chances of death from other causes are pooled.
    pub fn weighted(people: impl IntoIterator<Item = (f64, &'a Person)>, offset: usize) -> Self {
        let mut pooled = IndexMap::new();
        for (weight, person) in people {
            let key = (&person.sex, [person.age, person.diagnosed].map(|value| value.map(f64::to_bits)));
            pooled.entry(key).or_insert((0.0, person)).0 += weight;
        }
        Self { share: Number::ONE, offset, people: pooled.into_values().collect() }
    }

    pub fn size(&self) -> f64 {
        self.people.iter().map(|person| person.0).sum()
    }

    fn lifetimes(&self) -> impl Iterator<Item = (f64, &Lifetime)> {
        self.people.iter().filter_map(|(weight, person)| Some((*weight, person.lifetime.as_ref()?)))
    }

    /// The weight not yet dead of other causes.
    pub fn alive(&self, time: f64) -> f64 {
        self.lifetimes().map(|(weight, lifetime)| weight * lifetime.alive(time)).sum()
    }

    /// The integrals of `alive`, discounted at `rate`, times each of `factors`, which are smooth.
    fn integrate<const N: usize>(
        &self,
        span: (f64, f64),
        rate: f64,
        factors: impl Fn(f64) -> [f64; N],
    ) -> [f64; N] {
        let mut sums = [0.0; N];
        for (weight, lifetime) in self.lifetimes() {
            for year in lifetime.years_within(span) {
                for (time, width) in points(GAUSS_3, year.start, year.end) {
                    let alive = weight * width * (-year.hazard_by(time) - rate * time).exp();
                    sums.iter_mut().zip(factors(time)).for_each(|(sum, factor)| *sum += alive * factor);
                }
            }
        }
        sums
    }

    /// The years lived within a span of time, if there were no cancer.
    pub fn years(&self, span: (f64, f64)) -> f64 {
        self.integrate(span, 0.0, |_| [1.0])[0]
    }

    /// For the first `count` bins: weights that count events `delay` later, if they come while alive.
    pub fn event_weights(&self, bins: &Bins, count: usize, rate: f64, delay: f64) -> Weights {
        let weights = |bin| {
            let (start, end) = bins.span(bin);
            let (span, width) = ((start + delay, end + delay), end - start);
            match width {
                0.0 => [self.alive(span.0) * (-rate * span.0).exp(), 0.0],
                _ => self
                    .integrate(span, rate, |time| [1.0 / width, 3.0 * local_coordinate(span, time) / width]),
            }
        };
        (0..count).map(weights).collect()
    }

    /// Weights that count the years which would be lived after the events in each bin.
    pub fn year_weights(&self, bins: &Bins, rate: f64) -> Weights {
        let years = |span| self.integrate(span, rate, |_| [1.0])[0];
        let mut from_edge = vec![0.0; bins.edges.len()];
        for cell in (0..bins.edges.len() - 1).rev() {
            from_edge[cell] = from_edge[cell + 1] + years((bins.edges[cell], bins.edges[cell + 1]));
        }
        let weights = |bin| {
            let span = bins.span(bin);
            let edge = count_until(&bins.edges, span.0).min(bins.edges.len() - 1);
            if span.0 == span.1 {
                return [years((span.0, bins.edges[edge])) + from_edge[edge], 0.0];
            }
            // The distribution function within a cell, for unit mass and for unit first moment.
            let distribution = |x: f64| [(x + 1.0) / 2.0, 0.75 * (x * x - 1.0)];
            let [of_mass, of_first_moment] =
                self.integrate(span, rate, |time| distribution(local_coordinate(span, time)));
            [of_mass + from_edge[bin - bins.atoms.len() + 1], of_first_moment]
        };
        (0..bins.count()).map(weights).collect()
    }
}
