//! The parameters that the model finds by name, such as `growth.phase.II` and `start.II.absent`.

use indexmap::{IndexMap, IndexSet};

use super::care::Start;
use super::constants::{SITE_NAMES, SITES};
use super::numbers::{Kind, Number, Numbers};
use super::structure::{Law, Status};
use crate::error::Result;
use crate::input::{Formula, Place, Scope, unknown};
use crate::math::dwell::Family;
use crate::study::Priors;

const OWN_PREFIXES: [&str; 4] = ["growth.", "death.", "start.", "status."];

pub struct Terms {
    /// Every parameter and defined name, with where it was declared.
    declared: IndexMap<String, Place>,
    /// The names that the model has looked for.
    sought: IndexSet<String>,
}

impl Terms {
    /// `scope` may hold a decision's own names after the priors'.
    pub fn new(priors: &Priors, scope: &Scope, define: &IndexMap<String, Formula>, settings: &Place) -> Self {
        let place = |slot| if slot < priors.names().len() { priors.place(slot) } else { settings }.clone();
        let parameters = scope.names().iter().enumerate().map(|(slot, name)| (name.clone(), place(slot)));
        let defined = define.keys().map(|name| (name.clone(), settings.key("define").key(name)));
        Self { declared: parameters.chain(defined).collect(), sought: IndexSet::new() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.declared.contains_key(name)
    }

    /// What follows `prefix` in the names that have it.
    pub fn suffixes(&self, prefix: &str) -> Vec<String> {
        self.declared.keys().filter_map(|name| name.strip_prefix(prefix)).map(str::to_owned).collect()
    }

    fn find(&mut self, name: String, kind: Kind, numbers: &mut Numbers) -> Result<Option<Number>> {
        let found = numbers.named(&name).zip(self.declared.get(&name));
        self.sought.insert(name);
        found.map(|(source, place)| numbers.add(source, kind, place)).transpose()
    }

    /// A term of η; a missing one is 0.
    pub fn term(&mut self, name: String, numbers: &mut Numbers) -> Result<Number> {
        Ok(self.find(name, Kind::Finite, numbers)?.unwrap_or(Number::ZERO))
    }

    /// The terms `name.feature.F`, one for each of `features`.
    pub fn coefficients(
        &mut self,
        name: &str,
        features: &[String],
        numbers: &mut Numbers,
    ) -> Result<Vec<Number>> {
        features.iter().map(|feature| self.term(format!("{name}.feature.{feature}"), numbers)).collect()
    }

    /// `name` is `growth` or `death`, and `place` is where its family was chosen.
    pub fn law(
        &mut self,
        name: &str,
        family: Family,
        features: &[String],
        place: &Place,
        numbers: &mut Numbers,
    ) -> Result<Law> {
        let shape = self.find(format!("{name}.shape"), Kind::Positive, numbers)?;
        Ok(Law {
            family,
            features: self.coefficients(name, features, numbers)?,
            shape: shape.ok_or_else(|| place.error(format!("the priors must give `{name}.shape`")))?,
            constant: self.term(format!("{name}.constant"), numbers)?,
        })
    }

    /// The members of `name`, with 0 for those left out; `None` when all are.
    fn shares(&mut self, name: &str, members: &[&str], numbers: &mut Numbers) -> Result<Option<Vec<Number>>> {
        let names: Vec<_> = members.iter().map(|member| format!("{name}.{member}")).collect();
        self.sought.extend(names.iter().cloned());
        // Checked first, as naming a misspelt member is more helpful than reporting that the shares don't add up.
        self.refuse_unknown(|other| other.strip_prefix(name).is_some_and(|rest| rest.rfind('.') == Some(0)))?;
        let sources: Vec<_> = names
            .iter()
            .filter_map(|name| numbers.named(name).zip(self.declared.get(name).cloned()))
            .collect();
        let Some((_, whole)) = sources.first() else { return Ok(None) };
        let whole = whole.clone();
        let mut shares = numbers.shares(sources, &whole)?.into_iter();
        let share = |name: &String| self.has(name).then(|| shares.next()).flatten().unwrap_or(Number::ZERO);
        Ok(Some(names.iter().map(share).collect()))
    }

    /// The start distribution called `name`, for a phase in which `sites` can recur.
    pub fn start(
        &mut self,
        name: &str,
        sites: [bool; SITES],
        numbers: &mut Numbers,
    ) -> Result<Option<Start>> {
        let members = [["absent", "dormant"].as_slice(), &SITE_NAMES].concat();
        let Some(shares) = self.shares(name, &members, numbers)? else { return Ok(None) };
        let mut micro = [shares[2], shares[3], shares[4]];
        for site in 0..SITES {
            if numbers.constant(micro[site]) == Some(0.0) {
                micro[site] = Number::ZERO;
            } else if !sites[site] {
                let site = SITE_NAMES[site];
                return Err(self.declared[&format!("{name}.{site}")].error(format!(
                    "`{name}` starts a {site} tumour, but `{site}` isn't among that phase's `sites`"
                )));
            }
        }
        Ok(Some(Start { absent: shares[0], dormant: shares[1], micro }))
    }

    /// A study that lists no statuses has one, with no name.
    pub fn statuses(&mut self, numbers: &mut Numbers) -> Result<Vec<Status>> {
        let names = self.suffixes("status.");
        let members: Vec<_> = names.iter().map(String::as_str).collect();
        let Some(shares) = self.shares("status", &members, numbers)? else {
            return Ok(vec![Status { name: None, share: Number::ONE, term: Number::ZERO }]);
        };
        let status = |(name, share)| {
            Ok(Status { term: self.term(format!("death.status.{name}"), numbers)?, name: Some(name), share })
        };
        names.into_iter().zip(shares).map(status).collect()
    }

    /// Refuses a name that looks like one of the model's own but was never looked for.
    pub fn finish(&self) -> Result<()> {
        self.refuse_unknown(|name| OWN_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))
    }

    fn refuse_unknown(&self, suspect: impl Fn(&str) -> bool) -> Result<()> {
        match self.declared.iter().find(|(name, _)| suspect(name) && !self.sought.contains(*name)) {
            Some((name, place)) => Err(place.error(unknown("model parameter", name, &self.sought))),
            None => Ok(()),
        }
    }
}
