//! Calibration: draws from the posterior and the accepted region, the evidence, the best fit and diagnostics.
//!
//! It sees the model only through `Model`, and the data only through `Likelihood`. `pipeline` gives the order of
//! the stages.

mod best_fit;
mod counter;
mod density;
mod diagnostics;
mod evidence;
mod maximise;
mod mcmc;
mod modes;
mod options;
mod outcome;
mod pipeline;
pub mod sbc;
mod scorer;
mod smc;
mod state;
mod surrogate;
#[cfg(test)]
mod test_support;
#[cfg(test)]
mod tests;

pub use diagnostics::convergence::Diagnostics;
pub use diagnostics::loo::LeftOut;
pub use diagnostics::power_scaling::{Change, Factor, Response, Standardised};
pub use options::{DEFAULT_SEED, MOST_ESS, Options, SOUND_ESS};
pub use outcome::{Calibration, Draws, Stop};
pub use pipeline::calibrate;
pub use smc::warm_start::{Proposals, WarmStart};
