//! What some models can do besides predicting. Each trait is reached through an optional method of `Model`.

mod fits_patients;
mod follow_up;
mod growth_laws;
mod patients;
mod transitions;

pub use fits_patients::{FitsPatients, History};
pub use follow_up::{DescribesFollowUp, LeadTime, TumourTest};
pub use growth_laws::{Dwell, GivesGrowthLaws, GrowthLaws, PhaseLaws};
pub use patients::{Event, PatientSource, Record, SimulatesPatients, Simulator};
pub use transitions::{GivesTransitions, TransitionMatrix, YearlyTransitions};
