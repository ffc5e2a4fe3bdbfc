//! Age standardisation by the International Cancer Survival Standards (ICSS).
//!
//! The standardised estimate is Σ wₐ Sₐ over five groups of age at diagnosis, and its variance is Σ wₐ² seₐ². The
//! weights are those of Corazziari, Quinn and Capocaccia (Eur J Cancer 2004; 40: 2307), summed from the five-year
//! bands of the table `ICSS` in R's popEpi.

use super::net::Estimate;

/// The lowest age of each group.
const FROM_AGE: [f64; 5] = [15.0, 45.0, 55.0, 65.0, 75.0];

pub const AGE_GROUPS: [&str; 5] = ["15–44", "45–54", "55–64", "65–74", "75 and over"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standard {
    Icss1,
    Icss2,
    Icss3,
}

/// A position in `AGE_GROUPS`; `None` for a child.
pub fn age_group(age: f64) -> Option<usize> {
    FROM_AGE.iter().rposition(|&from| age >= from)
}

impl Standard {
    pub fn name(self) -> &'static str {
        match self {
            Self::Icss1 => "ICSS 1",
            Self::Icss2 => "ICSS 2",
            Self::Icss3 => "ICSS 3",
        }
    }

    fn weights(self) -> [f64; 5] {
        match self {
            Self::Icss1 => [0.07, 0.12, 0.23, 0.29, 0.29],
            Self::Icss2 => [0.28, 0.17, 0.21, 0.20, 0.14],
            Self::Icss3 => [0.60, 0.10, 0.10, 0.10, 0.10],
        }
    }

    /// From the estimate of each of `AGE_GROUPS`. An error is the first age group that has none.
    pub fn combine(
        self,
        estimates: impl Iterator<Item = Option<Estimate>>,
    ) -> Result<Estimate, &'static str> {
        let mut total = Estimate { value: 0.0, se: 0.0, at_risk: 0 };
        for ((estimate, weight), ages) in estimates.zip(self.weights()).zip(AGE_GROUPS) {
            let Estimate { value, se, at_risk } = estimate.ok_or(ages)?;
            total.value += weight * value;
            total.se = total.se.hypot(weight * se);
            total.at_risk += at_risk;
        }
        Ok(total)
    }
}
