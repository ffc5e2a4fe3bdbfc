//! The `exact` engine: the model's expectations by numerical integration, without sampling.
//!
//! The model is a semi-Markov process: the time spent in a state has any distribution, and starts afresh on
//! entering the state. So each answer is an integral over sums and minima of independent waiting times. Sums are
//! convolutions, minima are competing risks, and repeated recurrences give a renewal equation. These are textbook
//! methods; the tests check this use of them against closed forms and against the `microsim` engine.
//!
//! # Plan and scratch space
//!
//! All that doesn't depend on the parameters is worked out once, as a `Plan`: the grids, the routes through care,
//! the convolutions' weights and the life tables' weights. Threads share it. Each thread's `Exact` owns the scratch
//! space, which is allocated once. Every number is a `Lanes`, which holds eight parameter sets side by side for
//! SIMD. Lanes never mix, so a set's answers don't depend on the other sets.
//!
//! # Discretisation
//!
//! Time is divided into *bins* of two kinds. An *atom* is a single time, such as a visit, at which a distribution
//! can have a point mass. A *cell* is an interval between two *edges*. Cells are short near 0, where a density may
//! be singular, and longer later. Visits and the times asked for are made edges where a curve can jump or is read.
//! There are two time scales: a *lattice* measures time since the start of a phase, and a *timeline* time since
//! entry to the model.
//!
//! Every second step of `refinement` halves each cell. `model::accuracy` chooses the refinement, by comparing each
//! answer with the one on cells half as long.
//!
//! # Moments
//!
//! A distribution is held as two numbers for each bin: its mass m₀, and its first moment m₁ = ∫ x f(t) dt, where x
//! runs from −1 to 1 across the cell. They define a linear density, f = (m₀ + 3 m₁ x) / width. Because the mean
//! time within each cell is kept, a wait much shorter than a cell still moves the distribution by the right amount.
//!
//! A piecewise linear density is a sum of steps and ramps that begin at the edges. Convolving a step with a
//! survival function S gives the integral of S, and convolving a ramp gives its second integral. So a convolution
//! needs only S's repeated integrals at the *lags* between edges. They come from a piecewise cubic fit to S, which
//! is integrated exactly.
//!
//! # Stages
//!
//! A *course* is one way through a phase: its schedule and its treatment. A *cohort* is those of a group whose
//! disease and care have the same distribution. Stages 1 to 4 are shared by all cohorts, and 5 and 6 are run for
//! each.
//!
//! 1. **Steps.** For each course and site, tabulate the survival function of each growth step, and its integrals.
//! 2. **Tumours.** Convolve the five steps in turn, from dormant to symptomatic. At each visit, the share in a
//!    state times the tests' sensitivity is found, and the rest grow on. This is done for two starts at once,
//!    dormant and micro.
//! 3. **Competing risks.** Given the start, the three sites are independent. The density of a first recurrence at
//!    one site is its own density times the survival of the other two, integrated over each cell by Gauss's rule.
//! 4. **Time to death.** Fit the distribution function of the time from distant disease to cancer death, which is a
//!    mixture over statuses.
//! 5. **Flow between phases.** Convolve the time of entering each course with its duration, to get the arrivals in
//!    the next phase. A local recurrence can lead back to the same phase, so this is a renewal equation. It is
//!    solved bin by bin, with a small linear system for those who enter and leave within one cell. Arrivals in the
//!    distant phase are convolved with the time to death.
//! 6. **Answers.** Death from other causes is independent, so it enters only here, with discounting, as fixed
//!    weights on the bins. Each answer is a weighted sum of moments, added over the cohorts.
//!
//! # Lead time
//!
//! Under `lead_time: lost`, the first recurrence ends the phase. Under `preserved`, what follows a recurrence is
//! timed from when its symptoms would have come, which is called its *onset*. Stage 3 then has other competing
//! events: local symptoms, regional symptoms, and the distant tumour leaving dormancy. None depends on the visits.
//! A patient enters the distant phase when the distant tumour is noticed, but the time to death starts at its
//! onset. Where treatment depends on the size or the visit at which it was found, the onsets are split by repeating
//! stage 2 with more and more of the tests, and taking differences.
//!
//! # Conditioning on no recurrence
//!
//! Questions about those who are free of recurrence at time s have cohorts of their own, whose first courses leave
//! out everybody with a tumour noticed by s. Stages 5 and 6 then give joint probabilities, which are divided by the
//! probability of the condition. If lead time is lost, it is enough to delete the first recurrences up to s. If it
//! is preserved, a tumour found by s can have its onset later. But the condition is that each site's tumour is
//! unnoticed, and the sites are independent given the start. So each tumour is tested at all visits up to s, what is
//! noticed by then is deleted, and what remains competes as before.
//!
//! # Lines of treatment and waning
//!
//! A line's time of control is added to the time to death, by one more convolution in stage 4 for each line. For
//! costs and QALYs, a second calculation finds when progression is noticed and when the drug stops, and convolves
//! those times from line to line. A treatment whose effect on growth wanes has a table of stage 1 for each period.
//!
//! # Covariates
//!
//! Features act through three sums: on growth, on the start and on death. A shift in the log odds of the start only
//! rescales a course's results, so courses that differ by it alone are solved once. Where there are many kinds of
//! people, and for rows of patients, the stages are run on a grid of the sums, and interpolated.
//!
//! # Files
//!
//! | Part | Files |
//! |---|---|
//! | Running the stages | `engine` (the predictor), `solver` |
//! | Planning | `plan` (the result), `planner`, `questions` (a group's timeline), `stratum` (cohorts), `intern` |
//! | Numerics | `bins` (grids and moments), `integrals` (the cubic fit), `convolution` |
//! | Stages 1 to 3 | `course` runs `steps`, `tumour` and `competing`, and fills in `recurrences` |
//! | Stages 4 and 5 | `death`, `flow`, `chance` (the probability of each route) |
//! | Stage 6 | `solved`, `reading`, `totals`; `dormancy` finds the median dormancy by itself |
//! | Interpolation | `grid`; `people_mean` for a group; `patient_factors` and `patient_likelihood` for rows |
//! | Preserved lead time | `preserved`, `lead_time`, `false_positives` |
//! | Lines of treatment | `control` (one line), `sequences` (from line to line) |

mod bins;
mod chance;
mod competing;
mod control;
mod convolution;
mod course;
mod death;
mod dormancy;
mod engine;
mod false_positives;
mod flow;
mod grid;
mod integrals;
mod intern;
mod lead_time;
mod patient_factors;
mod patient_likelihood;
mod people_mean;
mod plan;
mod planner;
mod preserved;
mod questions;
mod reading;
mod recurrences;
mod sequences;
mod solved;
mod solver;
mod steps;
mod stratum;
mod totals;
mod tumour;

pub use self::engine::{Exact, MAX_REFINEMENT};
