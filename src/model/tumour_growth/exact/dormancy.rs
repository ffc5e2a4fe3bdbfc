//! The median time until the first tumour leaves dormancy, among patients who start dormant at every site.
//!
//! That time's survival function is a mixture, over kinds of patient, of the product of the sites' survival
//! functions. The median is found by bisection.

use super::chance;
use super::stratum::{classes, cohorts};
use crate::math::lanes::{Lanes, kernel};
use crate::model::tumour_growth::compiled::TumourGrowth;
use crate::model::tumour_growth::constants::SITES;
use crate::model::tumour_growth::lines::waning_log_survival;
use crate::model::tumour_growth::routes::Chance;
use crate::model::tumour_growth::structure::{Course, Group, Structure, Terms, linear_predictor};

/// One kind of patient who starts all dormant.
pub struct DormantStratum {
    /// With `factor`, this kind's share of the group, before its start is drawn.
    chances: Vec<Chance>,
    factor: f64,
    course: Course,
    terms: Terms,
    /// The features' terms in the start.
    start_terms: Terms,
}

pub fn dormant_strata(model: &TumourGrowth, group: &Group) -> Vec<DormantStratum> {
    let (structure, mut dormant_strata) = (&*model.structure, Vec::new());
    for cohort in cohorts(model, &classes(structure, group, 0.0)) {
        for entry in &group.entries {
            let routes = structure.routes(&entry.arrival, cohort.representative, 0.0).unwrap_or_default();
            for route in routes.iter().filter(|route| !structure.is_distant(&route.course)) {
                dormant_strata.extend(cohort.strata.iter().map(|stratum| DormantStratum {
                    chances:
                        [&route.chances[..], &[Chance::Of(entry.share), Chance::Of(stratum.share)]].concat(),
                    factor: stratum.size(),
                    course: route.course,
                    terms: structure.growth_terms(&route.course, &cohort.terms[0]),
                    start_terms: cohort.terms[1].clone(),
                }));
            }
        }
    }
    dormant_strata
}

/// A stratum's share, and each site's covariate term.
pub type Scratch = (Lanes, [Lanes; SITES]);

/// The natural logarithms of the shortest and longest medians that can be found, in years.
const LOG_RANGE: (f64, f64) = (-24.0, 16.0);

kernel! {
    /// By bisection on the logarithm of time, to nine digits.
    pub fn median(
        dormant_strata: &[DormantStratum],
        structure: &Structure,
        values: &[Lanes],
        scratch: &mut [Scratch],
    ) -> Lanes {
        let growth = &structure.growth;
        let (family, shape) = (growth.law.family, values[growth.law.shape]);
        let mut total = Lanes::ZERO;
        for (stratum, (share, covariate_terms)) in dormant_strata.iter().zip(scratch.iter_mut()) {
            // The tiny addition keeps the answer defined when nobody starts dormant.
            let dormant = chance::not_restaged(structure, &stratum.course, values)[1] + 1e-30;
            let dormant = dormant * chance::tumour_factor(structure, &stratum.course, &stratum.start_terms, values);
            *share = dormant * chance::product(&stratum.chances, structure, &stratum.start_terms, values) * stratum.factor;
            total += *share;
            for (covariate_term, &site) in covariate_terms.iter_mut().zip(&growth.sites) {
                *covariate_term =
                    family.covariate_term(shape, linear_predictor(&stratum.terms, values) + values[site]);
            }
        }
        let (mut log_time, mut step) =
            (Lanes::from((LOG_RANGE.0 + LOG_RANGE.1) / 2.0), (LOG_RANGE.1 - LOG_RANGE.0) / 4.0);
        while step > 1e-9 {
            let time_term = family.time_term(shape, log_time.exp(), log_time);
            let mut still_dormant = Lanes::ZERO;
            for (stratum, &(mut share, ref covariate_terms)) in dormant_strata.iter().zip(scratch.iter()) {
                let periods = structure.periods(&stratum.course);
                for site in (0..SITES).filter(|&site| structure.phases[stratum.course.phase].sites[site]) {
                    share *= if periods.is_empty() {
                        family.survival(time_term, covariate_terms[site])
                    } else {
                        let predictor = linear_predictor(&stratum.terms, values) + values[growth.sites[site]];
                        waning_log_survival((family, shape, predictor), periods, values, log_time.exp()).exp()
                    };
                }
                still_dormant += share;
            }
            log_time += still_dormant.if_below(total * 0.5, -step, step);
            step /= 2.0;
        }
        log_time.if_below(LOG_RANGE.1 - 1e-3, log_time.exp(), f64::INFINITY)
    }
}
