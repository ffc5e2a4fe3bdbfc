//! The event that ends a phase under `lead_time: preserved`.
//!
//! Three events compete: local symptoms, regional symptoms, and the distant tumour leaving dormancy. None depends
//! on the visits. The first two end the phase. After the third, the phase lasts until the distant tumour is
//! noticed.
//!
//! Care can depend on the size or visit at which a tumour was found, while its consequences start when symptoms
//! would have come. To get that joint distribution, each tumour is followed under a nested series of `TestSubset`s.
//! The symptoms that occur under one subset, less those under the next, are the symptoms that the tumours found
//! only by the added tests would have had.

use super::bins::Moments;
use super::chance::ByStart;
use super::competing::{
    OTHER_SITES, Survival, add_at, first_event_weights, remove, shares_by_site, survival_at,
};
use super::intern::intern;
use super::recurrences::Recurrences;
use super::steps::{self, Site, Steps, TestSubset};
use super::tumour::{Lattice, Leaving, STARTS, Tumour};
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::math::quadrature::GAUSS_3;
use crate::model::tumour_growth::constants::{DISTANT, SITES, STATES};
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::structure::{Course, Structure};

/// How much the questions need to know of distant recurrences.
#[derive(Clone, Copy)]
pub struct Detail {
    /// Whether it matters when they are noticed. If not, they count as noticed when they would turn symptomatic.
    pub has_arrivals: bool,
    /// Whether it matters which visit found those that would turn symptomatic at each time.
    pub by_visit: bool,
    pub has_totals: bool,
}

/// Distant tumours that were noticed in the same way.
#[derive(Clone, Copy, PartialEq)]
pub struct Onset {
    pub class: usize,
    /// `None` for those that no visit found, or for all if the visit doesn't matter.
    pub visit: Option<usize>,
}

/// How a course's tumours are split by the way in which they were noticed.
#[derive(Clone)]
pub struct Split {
    pub detail: Detail,
    /// For each site, nested subsets of the tests. The difference in symptoms between one and the next is assigned
    /// to the position beside it: a class of size or, for the distant site, one of `onsets`.
    series: [Vec<(TestSubset, usize)>; SITES],
    pub onsets: Vec<Onset>,
}

impl Split {
    pub fn new(structure: &Structure, course: &Course, lattice: &Lattice, detail: Detail) -> Self {
        let visits = &structure.visits(course)[..lattice.bins.atoms.len()];
        let mut onsets = Vec::new();
        let series = std::array::from_fn(|site| {
            let finds = |visit: usize, state: usize| {
                visits[visit]
                    .tests
                    .iter()
                    .any(|&test| structure.tests[test].detection[site][state] != Number::ZERO)
            };
            let mut series: Vec<(TestSubset, Onset)> = Vec::new();
            if site == DISTANT && detail.by_visit {
                let pairs = (0..visits.len()).flat_map(|visit| (0..STATES).map(move |state| (visit, state)));
                series.extend(pairs.filter(|&(visit, state)| finds(visit, state)).map(|(visit, state)| {
                    let onset = Onset { class: structure.size_class(state), visit: Some(visit) };
                    (TestSubset { whole: visit, partial: visit + 1, state }, onset)
                }));
            } else if structure.size_matters(site) {
                let states = (0..STATES).filter(|&state| (0..visits.len()).any(|visit| finds(visit, state)));
                series.extend(states.map(|state| {
                    let onset = Onset { class: structure.size_class(state), visit: None };
                    (TestSubset { whole: 0, partial: usize::MAX, state }, onset)
                }));
            }
            series.push((TestSubset::ALL, Onset { class: structure.size_class(STATES), visit: None }));
            series[0].0 = TestSubset::NONE;
            series.dedup_by(|later, kept| later.1 == kept.1);
            let mut slot = |onset: Onset| match site {
                DISTANT => intern(&mut onsets, |known| *known == onset, || onset),
                _ => onset.class,
            };
            series.into_iter().map(|(subset, onset)| (subset, slot(onset))).collect()
        });
        Self { detail, series, onsets }
    }
}

#[derive(Clone)]
pub struct Scratch {
    pub tumour: Tumour,
    /// For the local and regional tumours, who would turn symptomatic in each cell without any tests.
    pub symptoms: [Vec<Leaving>; 2],
    /// The same, for each class of the size at which the tumour was noticed.
    by_size: [Vec<Vec<Leaving>>; 2],
    /// The share of the local and of the regional tumours that meet the course's condition of not being noticed.
    unnoticed: [Survival; 2],
    /// Who leaves distant dormancy in each cell: everybody, and those who have had no symptoms yet.
    pub leaving_dormancy: Vec<Leaving>,
    leaving_dormancy_first: Vec<Moments>,
    /// By visit, for `false_positives`.
    pub continuing: Vec<[[Lanes; STARTS]; 2]>,
}

impl Scratch {
    /// With as much room as `tumour`.
    pub fn new(tumour: &Tumour) -> Self {
        let (cells, visits) = (&tumour.leaving, tumour.found[0].len());
        Self {
            tumour: tumour.clone(),
            symptoms: [cells.clone(), cells.clone()],
            by_size: std::array::from_fn(|_| vec![cells.clone(); tumour.found.len()]),
            unnoticed: Default::default(),
            leaving_dormancy: cells.clone(),
            leaving_dormancy_first: vec![Moments::default(); cells.len()],
            continuing: vec![Default::default(); visits],
        }
    }
}

kernel! {
    /// Finds when a local or regional tumour would turn symptomatic.
    pub fn follow_untreated(at: Site, split: &Split, steps: &mut Steps, scratch: &mut Scratch) {
        let (cells, series) = (at.lattice.cells.len(), &split.series[at.site]);
        let (tumour, symptoms, by_size) =
            (&mut scratch.tumour, &mut scratch.symptoms[at.site], &mut scratch.by_size[at.site]);
        symptoms[..cells].fill(Default::default());
        by_size.iter_mut().for_each(|class| class[..cells].fill(Default::default()));
        scratch.unnoticed[at.site] = [Lanes::ONE; STARTS];
        if !at.structure.phases[at.course.phase].sites[at.site] {
            return;
        }
        for (index, &(subset, class)) in series.iter().enumerate() {
            steps::follow(at, subset, steps, tumour);
            scratch.unnoticed[at.site] = tumour.remove_noticed(at.given);
            let leaving = tumour.leaving[..cells].as_flattened();
            for (sum, &leaving) in in_turn(by_size[class].as_flattened_mut().iter_mut().zip(leaving)) {
                sum.add(leaving);
            }
            match index.checked_sub(1) {
                None => symptoms[..cells].copy_from_slice(&tumour.leaving[..cells]),
                Some(before) => {
                    for (sum, &leaving) in
                        in_turn(by_size[series[before].1].as_flattened_mut().iter_mut().zip(leaving))
                    {
                        sum.subtract(leaving);
                    }
                }
            }
        }
    }
}

kernel! {
    /// Fills in the exits and onsets, once the local and regional tumours have been followed. `at` is the distant site.
    pub fn end_phase(
        at: Site,
        split: &Split,
        starts: ByStart,
        steps: &mut Steps,
        scratch: &mut Scratch,
        out: &mut Recurrences,
    ) {
        let (cells, atoms, bins) = (at.lattice.cells.len(), at.lattice.bins.atoms.len(), out.bins);
        let can_recur = at.structure.phases[at.course.phase].sites[DISTANT];
        match can_recur {
            true => steps::leave_dormancy(at, TestSubset::NONE, steps, &mut scratch.tumour),
            false => scratch.tumour.clear(at.lattice),
        }
        scratch.leaving_dormancy[..cells].copy_from_slice(&scratch.tumour.leaving[..cells]);
        out.exits.fill(Default::default());
        out.onsets.fill(Default::default());
        compete(at.lattice, starts, scratch, out);
        if !can_recur {
            return;
        }

        let micro = starts[2 + DISTANT] * scratch.unnoticed[0][0] * scratch.unnoticed[1][0];
        let series = &split.series[DISTANT];
        for (index, &(subset, onset)) in series.iter().enumerate() {
            follow_distant(at, subset, steps, scratch);
            for (cell, &leaving) in in_turn(scratch.tumour.leaving[..cells].iter().enumerate()) {
                let leaving = pooled(leaving, micro);
                out.onsets[onset * bins + atoms + cell][0].add(leaving);
                if let Some(before) = index.checked_sub(1) {
                    out.onsets[series[before].1 * bins + atoms + cell][0].subtract(leaving);
                }
            }
        }
        if !split.detail.has_arrivals {
            for (onset, flow) in split.onsets.iter().zip(out.onsets.chunks(bins)) {
                for (exit, &[flow]) in in_turn(out.exits[onset.class * bins..].iter_mut().zip(flow)) {
                    exit[DISTANT].add(flow);
                }
            }
            return;
        }
        if series[series.len() - 1].0 != TestSubset::ALL {
            follow_distant(at, TestSubset::ALL, steps, scratch);
        }
        for (class, found) in scratch.tumour.found.iter().enumerate() {
            for (exit, found) in in_turn(out.exits[class * bins..].iter_mut().zip(&found[..atoms])) {
                exit[DISTANT].mass = found[1].mul_add(micro, found[0]);
            }
        }
        let symptomatic = &mut out.exits[at.structure.size_class(STATES) * bins + atoms..];
        for (exit, &leaving) in in_turn(symptomatic.iter_mut().zip(&scratch.tumour.leaving[..cells])) {
            exit[DISTANT] = pooled(leaving, micro);
        }
    }
}

/// Follows the distant tumours that end the phase: those that left dormancy before any symptoms, and those that
/// started micro.
fn follow_distant(at: Site, subset: TestSubset, steps: &mut Steps, scratch: &mut Scratch) {
    scratch.tumour.clear(at.lattice);
    for (leaving, &leaving_dormancy) in
        scratch.tumour.leaving.iter_mut().zip(&scratch.leaving_dormancy_first[..at.lattice.cells.len()])
    {
        leaving[0] = leaving_dormancy;
    }
    let starts_micro = at.structure.start(at.course).micro[DISTANT] != Number::ZERO;
    steps::grow(at, subset, starts_micro, steps, &mut scratch.tumour);
    scratch.tumour.remove_noticed(at.given);
}

/// Adds the two start states. The dormant one is weighted already, and `micro` is the share of the other.
#[inline(always)]
fn pooled([dormant, from_micro]: Leaving, micro: Lanes) -> Moments {
    Moments {
        mass: from_micro.mass.mul_add(micro, dormant.mass),
        first_moment: from_micro.first_moment.mul_add(micro, dormant.first_moment),
    }
}

/// Splits the first of the three events into local and regional exits, and `leaving_dormancy_first`.
#[inline(always)]
fn compete(lattice: &Lattice, starts: ByStart, scratch: &mut Scratch, out: &mut Recurrences) {
    let shares = shares_by_site(starts);
    // A distant tumour that starts micro has left dormancy from the outset.
    let mut survival = [scratch.unnoticed[0], scratch.unnoticed[1], [Lanes::ONE, Lanes::ZERO]];
    for cell in 0..lattice.cells.len() {
        let leaving = [scratch.symptoms[0][cell], scratch.symptoms[1][cell], scratch.leaving_dormancy[cell]];
        scratch.leaving_dormancy_first[cell] = Moments::default();
        for point in GAUSS_3 {
            let mut now = survival;
            for site in 0..SITES {
                now[site] = survival_at(now[site], leaving[site], point.0);
            }
            for (site, (one, other)) in OTHER_SITES.into_iter().enumerate() {
                let factors = first_event_weights(shares[site], now[one], now[other]);
                if site == DISTANT {
                    add_at(&mut scratch.leaving_dormancy_first[cell], leaving[site], factors, point);
                    continue;
                }
                for (class, symptoms) in scratch.by_size[site].iter().enumerate() {
                    let exit = &mut out.exits[class * out.bins + lattice.bins.atoms.len() + cell][site];
                    add_at(exit, symptoms[cell], factors, point);
                }
            }
        }
        for site in 0..SITES {
            remove(&mut survival[site], leaving[site]);
        }
    }
}
