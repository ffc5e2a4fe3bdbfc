//! Each command as a function: typed options in, and a result out.
//!
//! Nothing here prints or changes the process. A front end makes a [`Context`], which receives events and can cancel the
//! work, and calls these functions inside [`Context::run`].

mod average;
mod calibrate;
mod check;
pub mod cluster;
mod compare;
mod context;
mod decide;
mod examples;
mod init;
mod job;
mod predict;
mod predict_run;
mod prior_check;
mod report;
mod request;
mod sbc;
mod session;
mod set;
mod simulate;
mod targets;

pub use calibrate::CalibrateOptions;
pub use check::{Checked, check};
pub use compare::{CompareOptions, Compared, compare};
pub use context::{Cancellation, Context, Event};
pub use decide::{DecideOptions, decide};
pub use examples::EXAMPLES;
pub use init::{EventColumns, Initialised, RowsOptions, init, init_from_rows};
pub use job::StudyFiles;
pub use predict::{PredictOptions, predict};
pub use predict_run::{Asked, PredictRunOptions, predict_run, questions_schema};
pub use prior_check::{check_priors, invalid_share};
pub use report::report;
pub use request::Request;
pub use sbc::{MOST_REPLICATES, SbcOptions};
pub use session::{Destination, Finished, write_folder};
pub use simulate::{SimulateOptions, Simulated, simulate};
pub use targets::{RegistryData, TargetsOptions, targets};
