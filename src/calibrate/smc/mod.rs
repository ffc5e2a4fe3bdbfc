//! Sequential Monte Carlo: from the prior, or an earlier run, to the posterior and the accepted region.

pub mod laplace;
pub mod population;
pub mod region;
pub mod warm_start;
