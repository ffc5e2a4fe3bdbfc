use super::basis::Basis;
use super::sources::Sources;
use super::{Outcome, Solver};
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::model::Problem;

pub struct Research;

impl Research {
    /// `place` is the root of a decision file.
    pub fn read(
        _place: &Place,
        _read: (&dyn Solver, &Sources, &Scope),
        _problem: Option<&Problem>,
    ) -> Result<Self> {
        Ok(Self)
    }

    pub fn report(&self, _basis: &Basis, _outcome: &mut Outcome) -> Result<()> {
        Ok(())
    }
}
pub type Design = serde_json::Value;
