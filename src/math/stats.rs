//! Summaries of a sample.

/// The standard normal's 97.5% quantile.
pub const Z_95: f64 = 1.959_963_984_540_054;

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample variance, with the n − 1 divisor; 0 for fewer than two values.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / (values.len().max(2) - 1) as f64
}

pub fn sorted(values: &[f64]) -> Vec<f64> {
    let mut copy = values.to_vec();
    copy.sort_unstable_by(f64::total_cmp);
    copy
}

/// R's default (type 7) quantile of sorted values; NaN when there are none.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = probability * last as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    if below == above { below } else { below + position.fract() * (above - below) }
}

/// `count` items spread evenly over all of them, ending with the last; fewer if there aren't as many.
pub fn evenly<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (1..=count).map(move |place| &items[place * items.len() / count - 1])
}

/// Ranks counted from 0, with tied values sharing the mean of their ranks.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let sorted = sorted(values);
    let rank = |value: &f64| {
        let below = sorted.partition_point(|other| other < value);
        (below + sorted.partition_point(|other| other <= value)) as f64 / 2.0 - 0.5
    };
    values.iter().map(rank).collect()
}

/// Pearson's correlation; 0 if either sample is constant.
pub fn correlation(one: &[f64], other: &[f64]) -> f64 {
    let (centres, scale) = ((mean(one), mean(other)), (variance(one) * variance(other)).sqrt());
    let products: f64 = one.iter().zip(other).map(|(x, y)| (x - centres.0) * (y - centres.1)).sum();
    if scale > 0.0 { products / (one.len() - 1) as f64 / scale } else { 0.0 }
}

/// Mean, standard deviation, median and central 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub mean: f64,
    pub sd: f64,
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
}

impl Summary {
    pub fn of(values: &[f64]) -> Self {
        let sorted = sorted(values);
        let [lower, median, upper] = [0.025, 0.5, 0.975].map(|p| quantile(&sorted, p));
        // Summing equal values leaves rounding error that would show as a spread.
        let constant = sorted.first() == sorted.last();
        let (mean, sd) = if constant { (median, 0.0) } else { (mean(values), variance(values).sqrt()) };
        Self { mean, sd, lower, median, upper }
    }
}

/// The share of sorted values below `value`, with ties counted as half.
pub fn share_below(sorted: &[f64], value: f64) -> f64 {
    let twice = sorted.partition_point(|&x| x < value) + sorted.partition_point(|&x| x <= value);
    twice as f64 / (2 * sorted.len()) as f64
}
