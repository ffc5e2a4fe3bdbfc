//! Runs stages 1 to 3 for one course: the time and site of its first recurrence, and of the event that ends it.

use std::sync::Arc;

use super::bins::{Moments, Passed};
use super::integrals::Pieces;
use super::preserved::{self, Split};
use super::recurrences::Recurrences;
use super::steps::{self, Site, Steps, TestSubset};
use super::tumour::{Lattice, Tumour};
use super::{chance, competing, false_positives};
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::model::tumour_growth::constants::{DISTANT, SITES, STATES};
use crate::model::tumour_growth::structure::{Course, Structure, Terms, linear_predictor};

#[derive(Clone)]
pub struct CoursePlan {
    pub course: Course,
    pub terms: Terms,
    /// The features' terms in the start.
    pub start_terms: Terms,
    pub lattice: Arc<Lattice>,
    /// Those with a tumour noticed in these bins are left out of the recurrences. None, unless questions have a condition.
    pub given: Passed,
    /// If set, first recurrences at the other sites are left out too.
    pub site: Option<usize>,
    /// An earlier course, if this one's results are those with a shifted start, or with recurrences left out.
    pub source: Option<usize>,
    /// Whether the first tumour to be noticed is needed.
    pub needs_first: bool,
    /// Set if lead time is preserved, and the end of the phase is needed.
    pub split: Option<Split>,
}

impl CoursePlan {
    pub fn allocate_results(&self, classes: usize) -> Recurrences {
        Recurrences::new(&self.lattice, classes, self.split.as_ref().map(|split| split.onsets.len()))
    }
}

/// Scratch space, large enough for any of the plan's courses.
#[derive(Clone)]
pub struct Scratch {
    pub steps: Steps,
    /// Each site's tumour, tested at every visit.
    tumours: [Tumour; SITES],
    preserved: preserved::Scratch,
}

impl Scratch {
    pub fn new(courses: &[CoursePlan], structure: &Structure, pieces: &Pieces) -> Self {
        let most = |size: &dyn Fn(&CoursePlan) -> usize| courses.iter().map(size).max().unwrap_or(0);
        let (cells, visits) =
            (most(&|plan| plan.lattice.cells.len()), most(&|plan| plan.lattice.bins.atoms.len()));
        let (lags, periods) =
            (most(&|plan| plan.lattice.lags.count()), most(&|plan| structure.periods(&plan.course).len()));
        let tumour = Tumour {
            leaving: vec![Default::default(); cells],
            found: vec![vec![Default::default(); visits]; structure.distinct_sizes().count()],
        };
        Self {
            steps: Steps::new(pieces, [cells, visits, lags, periods]),
            preserved: preserved::Scratch::new(&tumour),
            tumours: std::array::from_fn(|_| tumour.clone()),
        }
    }
}

kernel! {
    pub fn solve(
        plan: &CoursePlan,
        structure: &Structure,
        pieces: &Pieces,
        values: &[Lanes],
        scratch: &mut Scratch,
        out: &mut Recurrences,
    ) {
        let Scratch { steps, tumours, preserved } = scratch;
        let (course, lattice, terms) = (&plan.course, &*plan.lattice, &structure.growth.sites);
        let (common, starts) =
            (linear_predictor(&plan.terms, values), chance::not_restaged(structure, course, values));
        out.not_restaged = chance::total(starts);
        steps.begin_course(structure, lattice, values);
        let mut tabulated = None;
        for (site, tumour) in tumours.iter_mut().enumerate() {
            let (at, can_recur) = (
                Site { structure, course, lattice, values, site, given: plan.given },
                structure.phases[course.phase].sites[site],
            );
            // Sites with the same term have the same waiting times.
            if can_recur && tabulated.replace(terms[site]) != Some(terms[site]) {
                steps::tabulate(at, common, pieces, steps);
            }
            match (plan.needs_first, can_recur) {
                (true, true) => steps::follow(at, TestSubset::ALL, steps, tumour),
                (true, false) => tumour.clear(lattice),
                (false, _) => {}
            }
            match &plan.split {
                Some(split) if site == DISTANT => {
                    preserved::end_phase(at, split, starts, steps, preserved, out)
                }
                Some(split) => preserved::follow_untreated(at, split, steps, preserved),
                None => {}
            }
        }
        if plan.needs_first {
            competing::first_noticed(lattice, starts, structure.size_class(STATES), tumours, out);
            leave_out(plan, out);
        }
        if plan.split.as_ref().is_some_and(|split| split.detail.has_totals) {
            let at = Site { structure, course, lattice, values, site: DISTANT, given: plan.given };
            false_positives::count_visits(at, starts, tumours, steps, preserved, out);
        }
    }
}

#[inline(always)]
fn leave_out(plan: &CoursePlan, out: &mut Recurrences) {
    for class in out.first.chunks_mut(out.bins) {
        class[..plan.given.atoms].fill(Default::default());
        class[plan.lattice.bins.atoms.len()..][..plan.given.cells].fill(Default::default());
    }
    for site in (0..SITES).filter(|&site| plan.site.is_some_and(|kept| kept != site)) {
        out.first.iter_mut().for_each(|bin| bin[site] = Moments::default());
    }
}

kernel! {
    /// Fills in the courses that have a `source`. Every result is linear in the shares of the starts, and those with no
    /// tumour attend every visit and never recur.
    pub fn adapt_all(plans: &[CoursePlan], structure: &Structure, values: &[Lanes], solved: &mut [Recurrences]) {
        for (index, plan) in plans.iter().enumerate() {
            let Some(source) = plan.source else { continue };
            let (earlier, later) = solved.split_at_mut(index);
            let (source, out) = (&earlier[source], &mut later[0]);
            let factor = chance::tumour_factor(structure, &plan.course, &plan.start_terms, values);
            let rest = Lanes::ONE - factor;
            out.not_restaged = source.not_restaged.mul_add(factor, rest);
            for (out, share) in in_turn(out.recurrence_free.iter_mut().zip(&source.recurrence_free)) {
                *out = share.mul_add(factor, rest);
            }
            for (out, (attending, clear)) in in_turn(out.visits.iter_mut().zip(&source.visits)) {
                *out = (attending.mul_add(factor, rest), clear.mul_add(factor, rest));
            }
            for (out, source) in [
                (out.first.as_flattened_mut(), source.first.as_flattened()),
                (out.exits.as_flattened_mut(), source.exits.as_flattened()),
                (out.onsets.as_flattened_mut(), source.onsets.as_flattened()),
            ] {
                for (out, moments) in in_turn(out.iter_mut().zip(source)) {
                    *out = moments.times(factor);
                }
            }
            leave_out(plan, out);
        }
    }
}
