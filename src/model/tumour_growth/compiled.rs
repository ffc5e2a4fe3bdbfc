//! The model as both engines share it.

use std::sync::Arc;

use super::numbers::Numbers;
use super::settings::Settings;
use super::structure::Structure;
use crate::study::patients::Cohort;

#[derive(Clone)]
pub struct TumourGrowth {
    /// What `structure` and `numbers` were compiled from.
    pub settings: Arc<Settings>,
    pub cohorts: Arc<[Cohort]>,
    /// What is the same for every parameter set.
    pub structure: Arc<Structure>,
    /// How a parameter set gives the numbers that `structure` refers to.
    pub numbers: Arc<Numbers>,
}
