//! Simulates a study from each set, and reduces its data to a few summaries.
//!
//! A normal measurement gives its sample mean and, if the sets differ in its standard deviation, the sample's.
//! Events give multinomial counts. The square roots of the shares in each cell have about the same sampling
//! variance, 1 / 4n, in every direction. So the directions in which the sets differ most, their principal
//! components, are those in which a study tells sets apart best, and the summaries are the projections on them.
//!
//! Sizes share random numbers: a sample mean has the same standardised error at each, and a larger study's counts
//! include the smaller one's patients.

use rand::RngExt;
use rand_distr::{Binomial, ChiSquared, StandardNormal};

use crate::math::linear::{add_scaled, dot, short_dot, transpose};
use crate::math::random::Stream;
use crate::math::stats::mean;

const MOST_COMPONENTS: usize = 3;

/// A component after the first is kept if its variance over the sets is this share of its sampling variance.
const LEAST_SIGNAL: f64 = 0.05;

const POWER_ITERATIONS: usize = 100;

/// The distribution of what is seen of one patient, set by set.
pub enum Distributions {
    Normal {
        means: Vec<f64>,
        sds: Vec<f64>,
    },
    /// The chance of each outcome.
    Cells(Vec<Vec<f64>>),
}

/// By size, then summary, then simulated study. Studies go through all the sets once for each repeat.
pub type Summaries = Vec<Vec<Vec<f64>>>;

pub fn varies<T: PartialEq>(values: &[T]) -> bool {
    values.iter().any(|value| *value != values[0])
}

impl Distributions {
    pub fn differ_between_sets(&self) -> bool {
        match self {
            Self::Normal { means, sds } => varies(means) || varies(sds),
            Self::Cells(chances) => varies(chances),
        }
    }

    /// `sizes` rise.
    pub fn simulate(&self, sizes: &[u64], repeats: usize, stream: &mut Stream) -> Summaries {
        match self {
            Self::Normal { means, sds } => {
                measurements(&means.repeat(repeats), &sds.repeat(repeats), sizes, stream)
            }
            Self::Cells(chances) => events(chances, sizes, repeats, stream),
        }
    }
}

fn measurements(means: &[f64], sds: &[f64], sizes: &[u64], stream: &mut Stream) -> Summaries {
    let errors: Vec<f64> = sds.iter().map(|sd| sd * stream.sample::<f64, _>(StandardNormal)).collect();
    let (mut chi_squares, mut previous) = (vec![0.0; sds.len()], 1);
    let summarise = |&size: &u64| {
        let mut sample_means = means.to_vec();
        add_scaled(&mut sample_means, (size as f64).sqrt().recip(), &errors);
        let mut summaries = vec![sample_means];
        // One patient gives no degree of freedom, and so no distribution.
        if let Some(added) = ChiSquared::new((size - previous) as f64).ok().filter(|_| varies(sds)) {
            chi_squares.iter_mut().for_each(|sum| *sum += stream.sample::<f64, _>(&added));
            let sample_sd = |(sd, sum): (&f64, &f64)| sd * (sum / (size - 1) as f64).sqrt();
            summaries.push(sds.iter().zip(&chi_squares).map(sample_sd).collect());
        }
        previous = size;
        summaries
    };
    sizes.iter().map(summarise).collect()
}

fn events(chances: &[Vec<f64>], sizes: &[u64], repeats: usize, stream: &mut Stream) -> Summaries {
    let components = principal_components(chances);
    let (mut counts, mut previous) = (vec![vec![0; chances[0].len()]; chances.len() * repeats], 0);
    let summarise = |&size: &u64| {
        for (counts, chances) in counts.iter_mut().zip(chances.iter().cycle()) {
            add_patients(counts, size - previous, chances, stream);
        }
        previous = size;
        let project = |direction: &[f64]| -> Vec<f64> {
            let term = |(&count, weight): (&u64, &f64)| weight * (count as f64 / size as f64).sqrt();
            counts.iter().map(|counts| counts.iter().zip(direction).map(term).sum()).collect()
        };
        let kept = (components.iter().enumerate())
            .filter(|(index, (variance, _))| *index == 0 || 4.0 * size as f64 * variance >= LEAST_SIGNAL);
        kept.map(|(_, (_, direction))| project(direction)).collect()
    };
    sizes.iter().map(summarise).collect()
}

/// A multinomial draw, as a binomial one for each cell given those before it.
fn add_patients(counts: &mut [u64], mut patients: u64, chances: &[f64], stream: &mut Stream) {
    let (last, mut left) = (counts.len() - 1, 1.0);
    for (count, &chance) in counts[..last].iter_mut().zip(chances) {
        let conditional = if chance < left { chance / left } else { 1.0 };
        let events = Binomial::new(patients, conditional).map_or(0, |binomial| stream.sample(binomial));
        *count += events;
        patients -= events;
        left -= chance;
    }
    counts[last] += patients;
}

/// The leading variances and directions of the square roots of `chances`, by power iteration with deflation.
fn principal_components(chances: &[Vec<f64>]) -> Vec<(f64, Vec<f64>)> {
    let centred_roots = |cell: &Vec<f64>| {
        let roots: Vec<_> = cell.iter().map(|chance| chance.sqrt()).collect();
        let centre = mean(&roots);
        roots.iter().map(|root| root - centre).collect::<Vec<_>>()
    };
    let cells: Vec<_> = transpose(chances).iter().map(centred_roots).collect();
    let row = |one: &Vec<f64>| cells.iter().map(|other| dot(one, other) / chances.len() as f64).collect();
    let mut covariance: Vec<Vec<f64>> = cells.iter().map(row).collect();
    let mut components = Vec::new();
    for _ in 0..MOST_COMPONENTS.min(cells.len() - 1) {
        let widest = (0..cells.len()).max_by(|&a, &b| covariance[a][a].total_cmp(&covariance[b][b]));
        // Any smaller variance is rounding error.
        let Some(widest) = widest.filter(|&cell| covariance[cell][cell] > 1e-16) else { break };
        let (mut variance, mut direction) = (0.0, covariance[widest].clone());
        for _ in 0..POWER_ITERATIONS {
            let image: Vec<_> = covariance.iter().map(|row| short_dot(row, &direction)).collect();
            variance = short_dot(&image, &image).sqrt();
            direction = image.iter().map(|value| value / variance).collect();
        }
        for (row, weight) in covariance.iter_mut().zip(&direction) {
            add_scaled(row, -variance * weight, &direction);
        }
        components.push((variance, direction));
    }
    components
}
