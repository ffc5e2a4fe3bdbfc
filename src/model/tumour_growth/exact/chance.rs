//! The probability of each route through care, and of each start after treatment and work-up.

use crate::math::lanes::Lanes;
use crate::model::tumour_growth::care::WorkUp;
use crate::model::tumour_growth::constants::SITES;
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::routes::Chance;
use crate::model::tumour_growth::structure::{Course, Structure, linear_predictor};

/// One number for each start: absent, dormant, then micro on each site.
pub type ByStart = [Lanes; 2 + SITES];

/// The shares of a course's starts, and the chance for each that `work_up` would find nothing.
#[inline(always)]
fn starts(
    structure: &Structure,
    course: &Course,
    work_up: Option<&WorkUp>,
    values: &[Lanes],
) -> (ByStart, ByStart) {
    let start = structure.start(course);
    let (mut shares, mut missed) = ([values[start.absent]; 2 + SITES], [Lanes::ONE; 2 + SITES]);
    shares[1] = values[start.dormant];
    for site in 0..SITES {
        shares[2 + site] = values[start.micro[site]];
        let tests = work_up
            .filter(|_| structure.phases[course.phase].sites[site])
            .map_or(&[][..], |work_up| &work_up.tests);
        for &test in tests {
            for (start, missed) in missed.iter_mut().enumerate().skip(1) {
                *missed *= Lanes::ONE
                    - values[structure.tests[test].detection[site][usize::from(start == 2 + site)]];
            }
        }
    }
    (shares, missed)
}

/// The shares of a course's starts, less those whom its work-up sends elsewhere, before any `tumour_factor`.
#[inline(always)]
pub fn not_restaged(structure: &Structure, course: &Course, values: &[Lanes]) -> ByStart {
    let work_up = structure.work_up(course);
    let (mut shares, missed) = starts(structure, course, work_up, values);
    if let Some(work_up) = work_up {
        for (share, missed) in shares.iter_mut().zip(missed) {
            *share *= (missed - 1.0).mul_add(values[work_up.uptake], 1.0);
        }
    }
    shares
}

#[inline(always)]
pub fn total([absent, dormant, local, regional, distant]: ByStart) -> Lanes {
    absent + dormant + local + regional + distant
}

/// The factor by which a course's treatment, and the `features`' terms in the start, multiply the share of every start
/// but `absent`.
#[inline(always)]
pub fn tumour_factor(
    structure: &Structure,
    course: &Course,
    features: &[(Number, f64)],
    values: &[Lanes],
) -> Lanes {
    let treatment = structure.start_treatment(course);
    if treatment == Number::ZERO && features.is_empty() {
        return Lanes::ONE;
    }
    let odds_ratio = (linear_predictor(features, values) + values[treatment]).exp();
    let absent = values[structure.start(course).absent];
    odds_ratio / (Lanes::ONE - absent).mul_add(odds_ratio, absent)
}

/// `features` are as for `tumour_factor`.
#[inline(always)]
pub fn product(
    chances: &[Chance],
    structure: &Structure,
    features: &[(Number, f64)],
    values: &[Lanes],
) -> Lanes {
    let mut product = Lanes::ONE;
    for chance in chances {
        product *= match *chance {
            Chance::Of(number) => values[number],
            Chance::Not(number) => Lanes::ONE - values[number],
            Chance::Restaged(course) => {
                (Lanes::ONE - total(not_restaged(structure, &course, values)))
                    * tumour_factor(structure, &course, features, values)
            }
        };
    }
    product
}
