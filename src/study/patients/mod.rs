//! Individual patients as a study's data.

mod cells;
mod cohort;
mod likelihood;
mod rows;

pub use cells::{Cells, DiseaseEvent};
pub use cohort::{Cohort, CurvePoint, Profile, Summary};
pub use likelihood::with_patients;
pub use rows::{Cause, Covariates, Ending, FollowUp, Patient, Rows, SharedRows};
