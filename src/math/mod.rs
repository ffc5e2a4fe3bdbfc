//! Distributions, quadrature and vector kernels. Knows nothing of cancer or files.

pub mod autocovariance;
pub mod dwell;
pub mod lanes;
pub mod linear;
pub mod link;
pub mod marginal;
pub mod mixture;
pub mod ordered;
pub mod polynomials;
pub mod psis;
pub mod quadrature;
pub mod random;
pub mod regression;
pub mod stats;
pub mod transition_row;
