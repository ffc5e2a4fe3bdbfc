//! The `Model` trait (parameters in, predictions out) and the models that implement it.

mod accuracy;
mod capabilities;
mod cohorts;
mod derived;
mod external;
mod interface;
mod list;
mod markov;
mod predictor;
mod problem;
pub mod therapy;
pub mod tumour_growth;

pub use accuracy::{Accuracy, accuracy, predict_all};
pub use capabilities::*;
pub use cohorts::SavedPatients;
pub use derived::{Derivations, Derived, Question, Statistic};
pub use interface::{Cycles, MakesVariants, Model};
pub use list::study_schema;
pub use predictor::{BATCH, Engine, Predictor};
pub use problem::{Problem, match_targets, simulator};
