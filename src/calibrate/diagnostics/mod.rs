//! Whether the chains converged, and what else a posterior's user should know.

pub mod convergence;
pub mod loo;
pub mod power_scaling;
pub mod warnings;
