//! The joint prior: its density, exact draws from it, and a map from unconstrained coordinates to valid sets.
//!
//! Parameters are split into independent blocks. Within a block, a change of variables keeps bounds, orderings and
//! sums, and the density includes its Jacobian. The coordinates of correlated parameters follow those of the blocks.

mod block;
mod correlated;
mod declare;
mod forms;
mod marginals;
mod numbers;
mod order;
#[cfg(test)]
mod published_tests;
mod schema;
#[cfg(test)]
mod tests;
mod transform;

use std::ops::Range;

use indexmap::IndexMap;

pub use self::marginals::is_barely_informed;
pub use self::order::Constraint;
pub use self::schema::Prior;

use self::block::Block;
use self::correlated::Correlated;
use self::declare::{Declared, Kind};
use self::order::Order;
use crate::error::Result;
use crate::input::Place;
use crate::math::random::Stream;

#[derive(serde::Deserialize)]
struct PriorsKeys {
    parameters: Option<IndexMap<String, serde_yaml::Value>>,
    constraints: Option<Vec<Constraint>>,
}

/// A *set* is one value for each of `names`, fixed parameters included. A *point* is the same thing in
/// the sampler's coordinates: `dimension` unconstrained numbers, each with a prior mean near 0 and a
/// standard deviation near 1.
#[derive(Clone)]
pub struct Priors {
    declared: Declared,
    free: Vec<usize>,
    central: Vec<f64>,
    blocks: Vec<Block>,
}

impl Priors {
    /// Reads `parameters` and `constraints` under `place`; either may be missing. Other keys are the
    /// caller's to check.
    pub fn read(place: &Place) -> Result<Self> {
        let keys: PriorsKeys = place.parse()?;
        let declared = Declared::read(&keys.parameters.unwrap_or_default(), &place.key("parameters"))?;
        let order = Order::read(&keys.constraints.unwrap_or_default(), &place.key("constraints"), &declared)?;
        let kinds = &declared.kinds;
        let free = (0..kinds.len()).filter(|&slot| !matches!(kinds[slot], Kind::Fixed(_))).collect();
        // Fixed values are their own support; the blocks overwrite the rest.
        let mut central: Vec<_> = kinds.iter().map(|kind| kind.support().0).collect();
        for joint in &declared.correlated {
            joint.constrain(&vec![0.0; joint.dimension()], &mut central);
        }
        let mut groups = order.groups(kinds);
        groups.retain(|group| !declared.is_correlated(group[0]));
        let blocks = groups.iter().map(|group| Block::new(group, &declared, &order, &mut central));
        let blocks = blocks.collect::<Result<_>>()?;
        Ok(Self { declared, free, central, blocks })
    }

    pub fn names(&self) -> &[String] {
        &self.declared.names
    }

    /// Positions in `names` of the parameters that aren't fixed.
    pub fn free(&self) -> &[usize] {
        &self.free
    }

    /// Where the parameter was declared.
    pub fn place(&self, index: usize) -> &Place {
        &self.declared.places[index]
    }

    /// The members of a `dirichlet` or `shares` declaration, with their positions in `names`.
    pub fn shares(&self, name: &str) -> Option<Vec<(&str, usize)>> {
        let slots = self.declared.shares.get(name)?.clone();
        Some(slots.map(|slot| (&self.names()[slot][name.len() + 1..], slot)).collect())
    }

    /// The place of, and a warning about, each declaration with no used position in `names`.
    pub fn unused(&self, is_used: impl Fn(usize) -> bool) -> Vec<(&Place, String)> {
        let warnings = self.names().iter().enumerate().filter_map(|(index, name)| {
            // Shares sum to 1, so using one of them involves the rest.
            let shares = self.declared.shares.iter().find(|(_, members)| members.contains(&index));
            let (declared, mut members) =
                shares.map_or((name, index..index + 1), |(name, members)| (name, members.clone()));
            (members.start == index && !members.any(&is_used))
                .then(|| (self.place(index), format!("nothing uses the parameter `{declared}`")))
        });
        warnings.collect()
    }

    /// The fixed values, prior medians and mean shares, as a valid set.
    pub fn central(&self) -> Vec<f64> {
        self.central.clone()
    }

    /// Gives each fixed parameter its value in `set`, and says whether any changed. Bounds that constraints took
    /// from the old values stay, so the result is for running sets and not for sampling.
    pub fn fix_as_in(&mut self, set: &[f64]) -> bool {
        let before = self.central();
        for (slot, kind) in self.declared.kinds.iter_mut().enumerate() {
            if let Kind::Fixed(value) = kind {
                (*value, self.central[slot]) = (set[slot], set[slot]);
            }
        }
        self.central != before
    }

    pub fn dimension(&self) -> usize {
        let correlated = self.declared.correlated.iter().map(Correlated::dimension);
        self.blocks.iter().map(Block::dimension).chain(correlated).sum()
    }

    /// Writes the set at `point`, and returns the point's log prior density: normalised, with the
    /// Jacobian, and −∞ outside the prior's support. Allocates nothing.
    pub fn constrain(&self, point: &[f64], set: &mut [f64]) -> f64 {
        set[..self.central.len()].copy_from_slice(&self.central);
        let (mut rest, mut log_density) = (point, 0.0);
        for block in &self.blocks {
            let (own, later) = rest.split_at(block.dimension());
            log_density += block.constrain(own, set) + block.log_constant;
            rest = later;
        }
        for joint in &self.declared.correlated {
            let (own, later) = rest.split_at(joint.dimension());
            log_density += joint.constrain(own, set);
            rest = later;
        }
        let valid = log_density.is_finite() && point.iter().all(|x| x.is_finite());
        if valid { log_density } else { f64::NEG_INFINITY }
    }

    /// The gradient of `constrain`'s result, to about five digits; 0 where it has none. `set` is scratch
    /// space, and `point` is left as it was.
    pub fn gradient(&self, point: &mut [f64], set: &mut [f64], gradient: &mut [f64]) {
        let mut start = 0;
        for block in &self.blocks {
            let own = start..start + block.dimension();
            start = own.end;
            block.gradient(&mut point[own.clone()], set, &mut gradient[own]);
        }
        // The rest are standard normal.
        gradient[start..].iter_mut().zip(&point[start..]).for_each(|(slope, z)| *slope = -z);
    }

    /// The name of each prior as it was declared, with the positions in `names` of its parameters. A Dirichlet is one
    /// prior, and so is a multivariate one. Constraints only cut their product, so they join none.
    pub fn declarations(&self) -> Vec<(&str, Range<usize>)> {
        let Declared { names, shares, correlated, .. } = &self.declared;
        let joints = correlated.iter().map(|joint| {
            let first = &names[joint.slots.start];
            (&first[..first.len() - joint.members[0].name.len() - 1], joint.slots.clone())
        });
        let groups: Vec<_> =
            shares.iter().map(|(name, slots)| (name.as_str(), slots.clone())).chain(joints).collect();
        let declaration = |&slot: &usize| match groups.iter().find(|(_, slots)| slots.contains(&slot)) {
            Some(group) => (group.1.start == slot).then(|| group.clone()),
            None => Some((names[slot].as_str(), slot..slot + 1)),
        };
        self.free.iter().filter_map(declaration).collect()
    }

    /// The log density of a valid set in the parameters' own scale, up to a constant.
    pub fn log_density(&self, set: &[f64]) -> f64 {
        self.log_density_of(0..self.names().len(), set)
    }

    /// The part of `log_density` that comes from the `declarations` at these positions.
    pub fn log_density_of(&self, slots: Range<usize>, set: &[f64]) -> f64 {
        let term = |(kind, &value): (&Kind, &f64)| match kind {
            Kind::Fixed(_) => 0.0,
            Kind::Scalar { marginal, .. } => {
                let eta = marginal.link.apply(value);
                marginal.log_density(eta) - marginal.link.log_slope(eta)
            }
            Kind::Share { alpha, .. } => (alpha - 1.0) * value.ln(),
        };
        let joints = self.declared.correlated.iter().filter(|joint| slots.contains(&joint.slots.start));
        let own = self.declared.kinds[slots.clone()].iter().zip(&set[slots.clone()]);
        own.map(term).chain(joints.map(|joint| joint.log_copula(set))).sum()
    }

    /// The inverse of `constrain`; `None` outside the prior's support.
    pub fn unconstrain(&self, set: &[f64]) -> Option<Vec<f64>> {
        let correlated = self.declared.correlated.iter().map(|joint| joint.unconstrain(set));
        Some(
            self.blocks
                .iter()
                .map(|block| block.unconstrain(set))
                .chain(correlated)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        )
    }

    /// An exact, independent draw from the prior, as a point.
    pub fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let (mut etas, mut set) = (self.central(), self.central());
        let mut point: Vec<_> =
            self.blocks.iter().flat_map(|block| block.draw(stream, &mut etas, &mut set)).collect();
        point.extend(self.declared.correlated.iter().flat_map(|joint| joint.draw(stream)));
        point
    }

    /// The whole set at a point, fixed parameters included.
    pub fn set(&self, point: &[f64]) -> Vec<f64> {
        let mut set = vec![0.0; self.names().len()];
        self.constrain(point, &mut set);
        set
    }
}
