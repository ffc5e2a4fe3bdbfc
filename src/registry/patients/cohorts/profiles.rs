//! The covariates of a cohort as the means of similar patients, by microaggregation.
//!
//! The patients are split again and again: on sex and the other discrete columns, between their values, and then near
//! the median of the continuous column that is widest for its standard deviation. Averaging takes away the variance
//! within each profile, which would pull a nonlinear prediction toward that of the average patient. So the means of
//! each continuous column are stretched about the cohort's mean until they have its variance.

use crate::study::patients::{Covariates, Patient, Profile};

/// The fewest patients in a profile, unless the cohort has fewer.
pub const FEWEST: usize = 10;

const MOST_PROFILES: usize = 1000;

/// A column with no more values than this is discrete.
const MOST_DISCRETE: usize = 6;

/// The mean of fewer patients than this would give their values away, so it is rounded coarsely.
const TINY: usize = 3;

/// Limits take back some of a stretch, so it is repeated.
const STRETCHES: usize = 30;

/// The positions of the columns. The features follow.
const SEX: usize = 0;
const AGE: usize = 1;
const DIAGNOSED: usize = 2;
const FEATURES: usize = 3;

/// There must be a patient.
pub fn profiles(patients: &[Patient]) -> Vec<Profile> {
    let first = &patients[0].covariates;
    let value = |covariates: &Covariates, column| match column {
        SEX => f64::from(covariates.is_female == Some(true)),
        AGE => covariates.age,
        DIAGNOSED => covariates.diagnosed.unwrap_or_default(),
        _ => covariates.features[column - FEATURES],
    };
    let columns: Vec<_> = (0..FEATURES + first.features.len())
        .map(|column| {
            Column::new(patients.iter().map(|patient| value(&patient.covariates, column)).collect())
        })
        .collect();
    let mut members: Vec<_> = (0..patients.len()).collect();
    let mut parts = Vec::new();
    split(&columns, &mut members, MOST_PROFILES, &mut parts);
    let mut means: Vec<_> = columns.iter().map(|column| column.means(&parts)).collect();
    if patients.len() < TINY {
        coarsen(&mut means);
    }
    let profile = |(at, part): (usize, &&[usize])| Profile {
        count: part.len(),
        covariates: Covariates {
            age: means[AGE][at],
            is_female: first.is_female.map(|_| means[SEX][at] >= 0.5),
            diagnosed: first.diagnosed.map(|_| means[DIAGNOSED][at]),
            features: means[FEATURES..].iter().map(|means| means[at]).collect(),
        },
    };
    parts.iter().enumerate().map(profile).collect()
}

/// Divides `members` into at most `most` parts.
fn split<'a>(columns: &[Column], members: &'a mut [usize], most: usize, parts: &mut Vec<&'a [usize]>) {
    let (size, most) = (members.len(), most.min(members.len() / FEWEST));
    if most < 2 {
        return parts.push(members);
    }
    let widest = || {
        let spreads = columns.iter().filter(|column| column.levels.is_none());
        let spreads = spreads.map(|column| (column, column.variance_among(members) / column.variance));
        let (column, _) =
            spreads.filter(|(_, spread)| *spread > 1e-12).max_by(|one, other| one.1.total_cmp(&other.1))?;
        Some((column, size * (most / 2) / most))
    };
    let discrete = columns.iter().find_map(|column| Some((column, column.boundary(members)?)));
    let Some((column, below)) = discrete.or_else(widest) else { return parts.push(members) };
    members.select_nth_unstable_by(below, |&one, &other| {
        column.values[one].total_cmp(&column.values[other]).then(one.cmp(&other))
    });
    let (lower, upper) = members.split_at_mut(below);
    let share = ((most * below + size / 2) / size).clamp(1, most - 1);
    split(columns, lower, share, parts);
    split(columns, upper, most - share, parts);
}

struct Column {
    values: Vec<f64>,
    mean: f64,
    variance: f64,
    /// The values of a discrete column, rising.
    levels: Option<Vec<f64>>,
}

impl Column {
    fn new(values: Vec<f64>) -> Self {
        let mut levels = Vec::new();
        for &value in &values {
            if levels.len() <= MOST_DISCRETE && !levels.contains(&value) {
                levels.push(value);
            }
        }
        levels.sort_by(f64::total_cmp);
        let (mean, variance) = moments(values.iter().map(|&value| (1.0, value)));
        Self { values, mean, variance, levels: (levels.len() <= MOST_DISCRETE).then_some(levels) }
    }

    fn variance_among(&self, members: &[usize]) -> f64 {
        moments(members.iter().map(|&at| (1.0, self.values[at]))).1
    }

    /// For a discrete column: how many `members` lie below the most even split that leaves enough on each side.
    fn boundary(&self, members: &[usize]) -> Option<usize> {
        let below = |level: &f64| members.iter().filter(|&&at| self.values[at] < *level).count();
        let splits = self.levels.as_ref()?.iter().skip(1).map(below);
        let allowed = splits.filter(|&below| below.min(members.len() - below) >= FEWEST);
        allowed.min_by_key(|below| below.abs_diff(members.len() / 2))
    }

    /// Each part's mean, stretched and rounded.
    fn means(&self, parts: &[&[usize]]) -> Vec<f64> {
        let mean = |part: &&[usize]| moments(part.iter().map(|&at| (1.0, self.values[at]))).0;
        let mut means: Vec<_> = parts.iter().map(mean).collect();
        if self.levels.is_none() && parts.len() > 1 {
            self.stretch(&mut means, parts);
        }
        // About a hundredth of a standard deviation.
        let scale = 10_f64.powf(2.0 - self.variance.sqrt().log10().floor());
        for mean in &mut means {
            let is_level = self.levels.as_ref().is_some_and(|levels| levels.contains(mean));
            if !is_level && scale.is_finite() {
                *mean = (*mean * scale).round() / scale;
            }
        }
        means
    }

    /// The limits are the means of the lowest and of the highest few, since an extreme value is one patient's.
    fn stretch(&self, means: &mut [f64], parts: &[&[usize]]) {
        let mut values = self.values.clone();
        let [low, high] = [1.0, -1.0].map(|sign: f64| {
            let (few, ..) =
                values.select_nth_unstable_by(FEWEST, |one, other| (sign * one).total_cmp(&(sign * other)));
            few.iter().sum::<f64>() / FEWEST as f64
        });
        for _ in 0..STRETCHES {
            let (mean, variance) =
                moments(parts.iter().zip(&*means).map(|(part, &mean)| (part.len() as f64, mean)));
            if variance <= 1e-9 * self.variance {
                return;
            }
            let factor = (self.variance / variance).sqrt();
            means
                .iter_mut()
                .for_each(|value| *value = (self.mean + factor * (*value - mean)).max(low).min(high));
        }
    }
}

/// The mean and variance of weighted values. Equal values give exactly their value, and 0.
fn moments(values: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    let (mut origin, mut total, mut sum, mut squares) = (None, 0.0, 0.0, 0.0);
    for (weight, value) in values {
        let offset = value - *origin.get_or_insert(value);
        (total, sum, squares) = (total + weight, sum + weight * offset, squares + weight * offset * offset);
    }
    let shift = sum / total;
    (origin.unwrap_or_default() + shift, (squares / total - shift * shift).max(0.0))
}

/// To the middle of a decade of age, the end of five calendar years, and one figure of each feature.
fn coarsen(means: &mut [Vec<f64>]) {
    for (column, means) in means.iter_mut().enumerate() {
        let mean = means[0];
        means[0] = match column {
            SEX => mean,
            AGE => (mean / 10.0).floor() * 10.0 + 5.0,
            DIAGNOSED => (mean / 5.0).ceil() * 5.0,
            _ => format!("{mean:.0e}").parse().unwrap_or(mean),
        };
    }
}
