//! Families of waiting times, each with a shape k and a linear predictor η; a larger η is faster.

use schemars::JsonSchema;

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;

use super::lanes::Lanes;

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// S = exp(−e^η tᵏ)
    Weibull,
    /// S = exp(−e^η (e^{kt} − 1)/k)
    Gompertz,
    /// S = 1 − Φ((ln t + η)/k)
    Lognormal,
    /// S = 1/(1 + (e^η t)ᵏ)
    Loglogistic,
}

impl Family {
    /// The part of the survival function that depends on time but not on η, so that many values of η can share it.
    #[inline(always)]
    pub fn time_term(self, shape: Lanes, time: Lanes, log_time: Lanes) -> Lanes {
        match self {
            Self::Weibull | Self::Loglogistic => (shape * log_time).exp(),
            Self::Gompertz => ((shape * time).exp() - 1.0) / shape,
            Self::Lognormal => log_time / shape,
        }
    }

    /// The part of the survival function that depends on the linear predictor η but not on time.
    #[inline(always)]
    pub fn covariate_term(self, shape: Lanes, predictor: Lanes) -> Lanes {
        match self {
            Self::Weibull | Self::Gompertz => -predictor.exp(),
            Self::Lognormal => predictor / shape,
            Self::Loglogistic => (predictor * shape).exp(),
        }
    }

    /// S(t), from its two parts.
    #[inline(always)]
    pub fn survival(self, time_term: Lanes, covariate_term: Lanes) -> Lanes {
        match self {
            Self::Weibull | Self::Gompertz => (time_term * covariate_term).exp(),
            Self::Lognormal => (time_term + covariate_term).normal_tail(),
            Self::Loglogistic => Lanes::ONE / time_term.mul_add(covariate_term, 1.0),
        }
    }

    /// How far η can move off the real line before S, as a function of it, is no longer of moderate size.
    pub fn smoothness(self, shape: Lanes) -> Lanes {
        match self {
            Self::Weibull | Self::Gompertz => (PI / 2.0).into(),
            Self::Lognormal => shape * 2.0,
            Self::Loglogistic => Lanes::from(0.75 * PI) / shape,
        }
    }

    /// ln S at a time above 0. For proportional hazards it stays exact where S itself would underflow.
    #[inline(always)]
    pub fn log_survival(self, shape: Lanes, predictor: Lanes, time: Lanes) -> Lanes {
        let (time_term, covariate_term) =
            (self.time_term(shape, time, time.ln()), self.covariate_term(shape, predictor));
        match self {
            Self::Weibull | Self::Gompertz => time_term * covariate_term,
            Self::Lognormal | Self::Loglogistic => self.survival(time_term, covariate_term).ln(),
        }
    }

    /// −d ln S / dt, at a time above 0.
    pub fn hazard(self, shape: f64, predictor: f64, time: f64) -> f64 {
        match self {
            Self::Weibull => shape * (predictor + (shape - 1.0) * time.ln()).exp(),
            Self::Gompertz => (predictor + shape * time).exp(),
            Self::Lognormal => {
                let z = (time.ln() + predictor) / shape;
                // The density over the tail; far out both underflow, and the ratio's series takes over.
                let ratio = if z < 30.0 {
                    (2.0 / PI).sqrt() * (-z * z / 2.0).exp() / erfc(z / SQRT_2)
                } else {
                    z + z.recip()
                };
                ratio / (shape * time)
            }
            Self::Loglogistic => shape / time / (1.0 + (-shape * (predictor + time.ln())).exp()),
        }
    }

    /// The time at which survival falls to `survival`.
    #[inline(always)]
    pub fn time_at(self, shape: Lanes, predictor: Lanes, survival: Lanes) -> Lanes {
        match self {
            Self::Weibull => (((-survival.ln()).ln() - predictor) / shape).exp(),
            Self::Gompertz => (-survival.ln() * shape).mul_add((-predictor).exp(), 1.0).ln() / shape,
            Self::Lognormal => (shape * survival.normal_with_tail() - predictor).exp(),
            Self::Loglogistic => (((Lanes::ONE - survival) / survival).ln() / shape - predictor).exp(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Family::*;

    #[test]
    fn the_hazard_is_the_slope_of_log_survival() {
        for family in [Weibull, Gompertz, Lognormal, Loglogistic] {
            for (shape, predictor, time) in [(0.7, -0.4, 1.9), (2.5, 0.3, 0.4)] {
                let log_survival = |time: f64| {
                    let time_term = family.time_term(shape.into(), time.into(), time.ln().into());
                    family.survival(time_term, family.covariate_term(shape.into(), predictor.into())).0[0]
                        .ln()
                };
                let slope = (log_survival(time - 1e-3) - log_survival(time + 1e-3)) / 2e-3;
                assert!((family.hazard(shape, predictor, time) / slope - 1.0).abs() < 1e-3, "{family:?}");
            }
        }
        let [before, after] = [29.9999, 30.0001].map(|z| Lognormal.hazard(1.0, z, 1.0));
        assert!((after / before - 1.0).abs() < 1e-4);
    }

    #[test]
    fn survival_follows_its_formula_and_time_at_inverts_it() {
        let (shape, predictor, time) = (0.7_f64, -0.4_f64, 1.9_f64);
        for (family, expected) in [
            (Weibull, (-predictor.exp() * time.powf(shape)).exp()),
            (Gompertz, (-predictor.exp() * (shape * time).exp_m1() / shape).exp()),
            (Lognormal, statrs::function::erf::erfc((time.ln() + predictor) / shape / 2f64.sqrt()) / 2.0),
            (Loglogistic, 1.0 / (1.0 + (predictor.exp() * time).powf(shape))),
        ] {
            let time_term = family.time_term(shape.into(), time.into(), time.ln().into());
            let survival =
                family.survival(time_term, family.covariate_term(shape.into(), predictor.into())).0[0];
            assert!((survival - expected).abs() < 1e-7, "{family:?}");
            let inverted = family.time_at(shape.into(), predictor.into(), expected.into()).0[0];
            assert!((inverted - time).abs() < 1e-6, "{family:?}");
        }
    }
}
