//! The expected value of partial perfect information (EVPPI) of each parameter and each group, by the regression
//! that `information` describes. The same splines give their variance shares.

use rayon::prelude::*;

use super::Analysis;
use crate::decide::Outcome;
use crate::decide::comparison::Comparison;
use crate::decide::information::{
    FEWEST_SETS_FOR_SHARES, FEWEST_SETS_FOR_VALUES, Leads, SETS_PER_PREDICTOR, value_of_learning,
};
use crate::decide::precision::Estimate;
use crate::math::linear::transpose;
use crate::math::regression::Smoother;

/// The EVPPI of one parameter, or of one group.
pub struct Evppi {
    pub name: String,
    pub is_group: bool,
    /// At each threshold.
    pub estimates: Vec<Estimate>,
}

/// `comparisons` has one for each threshold. The variance shares and any warnings go into `outcome`.
pub fn estimate(analysis: &Analysis, comparisons: &[Comparison], outcome: &mut Outcome) -> Vec<Evppi> {
    let (varied, sets, warnings) = (analysis.varied(), analysis.cost.len(), &mut outcome.warnings);
    if varied.is_empty() {
        return Vec::new();
    }
    let has_enough = sets >= FEWEST_SETS_FOR_VALUES;
    if !has_enough {
        warnings.push(format!(
            "EVPPI is left out: it needs {FEWEST_SETS_FOR_VALUES} sets or more, and there are {sets}"
        ));
    }
    if sets < FEWEST_SETS_FOR_SHARES {
        return Vec::new();
    }
    let mut subjects: Vec<_> =
        varied.iter().map(|&index| (&analysis.parameter_names[index], false, vec![index])).collect();
    for (name, members) in &analysis.parameter_groups {
        let members: Vec<_> = varied.iter().copied().filter(|index| members.contains(index)).collect();
        if members.len() > Smoother::MOST_INTERACTING {
            warnings.push(format!(
                "the EVPPI of `{name}` leaves out interactions, as it has over {} parameters; it may be too low",
                Smoother::MOST_INTERACTING
            ));
        }
        subjects.push((name, true, members));
    }
    let needed = SETS_PER_PREDICTOR * subjects.iter().map(|subject| subject.2.len()).max().unwrap_or(1);
    if has_enough && sets < needed {
        warnings.push(format!("with only {sets} sets EVPPI may be too high; use {needed} or more"));
    }
    let (columns, leads) = (transpose(&analysis.parameters), Leads::of(comparisons));
    let regress = |(name, is_group, members): (&String, bool, Vec<usize>)| {
        let smoother = Smoother::new(&members.iter().map(|&index| &columns[index][..]).collect::<Vec<_>>());
        let evppi = has_enough.then(|| {
            let estimates = comparisons.par_iter().map(|one| value_of_learning(&smoother, one)).collect();
            Evppi { name: name.clone(), is_group, estimates }
        });
        (evppi, leads.shares(name, &smoother))
    };
    let (evppis, shares): (Vec<_>, Vec<_>) = subjects.into_par_iter().map(regress).unzip();
    outcome.shares = shares;
    evppis.into_iter().flatten().collect()
}
