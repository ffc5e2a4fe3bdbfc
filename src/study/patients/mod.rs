//! Individual patients as a study's data.

mod cohort;
mod rows;

pub use cohort::{Cohort, CurvePoint, Profile, Summary};
pub use rows::{Cause, Covariates, Ending, FollowUp, Patient, Rows, SharedRows};
