//! One strategy: the run's model with changes laid over its settings.

use serde::de::IgnoredAny;

use crate::decide::Units;
use crate::error::Result;
use crate::input::{Fault, Place, Scope, unknown};
use crate::model::{Accuracy, Engine, LeadTime, Model, Problem, TumourTest, accuracy, predict_all};
use crate::study::Query;

pub struct Measure {
    /// The model's endpoint, and the solver's quantity.
    pub name: &'static str,
    pub increment: &'static str,
    pub label: &'static str,
}

pub const MEASURES: [Measure; 6] = [
    Measure { name: "life_years", increment: "incremental_life_years", label: "Life-years" },
    Measure { name: "qalys", increment: "incremental_qalys", label: "QALYs" },
    Measure { name: "costs", increment: "incremental_costs", label: "Costs" },
    Measure { name: "visits", increment: "incremental_visits", label: "Visits" },
    Measure { name: "recurrences", increment: "incremental_recurrences", label: "Recurrences" },
    Measure { name: "false_positives", increment: "incremental_false_positives", label: "False positives" },
];
pub const LIFE_YEARS: usize = 0;
pub const QALYS: usize = 1;
pub const COSTS: usize = 2;

/// What all the strategies share.
pub struct SharedInputs {
    pub problem: Problem,
    pub scope: Scope,
    /// The decision's `inputs`.
    pub inputs: Place,
    pub group: String,
    pub units: Units,
}

pub struct Pathway {
    pub name: String,
    /// The study's settings, with every change laid over them.
    pub settings: Place,
    place: String,
    model: Box<dyn Model>,
    queries: Vec<Query>,
}

impl SharedInputs {
    /// `changes` are applied after those common to all strategies. A measure that the model can't give is reported
    /// at `place`.
    pub fn pathway(&self, name: &str, place: &Place, changes: &[Place]) -> Result<Pathway> {
        let changes = [&[self.inputs.key("settings")], changes].concat();
        let (model, settings) =
            self.problem.variant(&self.scope, &changes, &self.group, &self.inputs.key("group"))?;
        let query = |measure: &Measure| {
            let query = Query::new(measure.name, &self.group, None);
            model.check(&query).map_err(|cause| place.error(cause))?;
            Ok(query)
        };
        let queries = MEASURES.iter().map(query).collect::<Result<_>>()?;
        Ok(Pathway { name: name.into(), settings, place: place.to_string(), model, queries })
    }

    /// An entry's own schedule overrides its phase's, so a change to the phase's may have no effect on that entry.
    pub fn warn_of_overruled_schedules(&self, pathway: &Pathway, changes: &Place) -> Result<()> {
        let Some(follow_up) = pathway.model.follow_up() else { return Ok(()) };
        for phase in follow_up.phases_entered_with_own_schedule(&self.group) {
            let changed = changes.key("phases").key(phase).key("schedule");
            if changed.parse::<Option<IgnoredAny>>()?.is_some() {
                changed.warn(format!(
                    "`{}` enters `{phase}` with a schedule of its own, which overrules this; change its `enter`",
                    self.group
                ));
            }
        }
        Ok(())
    }
}

impl Pathway {
    pub fn fault(&self, values: &[f64]) -> Option<Fault> {
        self.model.explain_invalid(values).map(|cause| Fault { place: self.place.clone(), cause })
    }

    pub fn accuracy(&self, sets: &[Vec<f64>], coarsest: usize) -> Result<Accuracy> {
        accuracy(self.model.as_ref(), &self.queries, sets, coarsest)
    }

    /// By set, then measure.
    pub fn predict(&self, sets: &[Vec<f64>], engine: Engine) -> Result<Vec<Vec<f64>>> {
        predict_all(self.model.predictor(&self.queries, engine)?.as_ref(), sets, MEASURES.len())
    }

    /// The mean of QALYs × `threshold` − costs, on one thread.
    pub fn net_benefit(&self, sets: &[Vec<f64>], engine: Engine, threshold: f64) -> Result<f64> {
        let queries = [QALYS, COSTS].map(|measure| self.queries[measure].clone());
        let mut answers = vec![0.0; 2 * sets.len()];
        self.model.predictor(&queries, engine)?.predict(sets.len(), &sets.concat(), &mut answers)?;
        Ok(answers.chunks(2).map(|pair| pair[0] * threshold - pair[1]).sum::<f64>() / sets.len() as f64)
    }

    pub fn lead_time(&self) -> LeadTime {
        lead_time(self.model.as_ref())
    }

    /// The tests that can find a tumour. If two pathways differ in these, they differ in lead time.
    pub fn tumour_tests(&self) -> Vec<Vec<TumourTest>> {
        self.model.follow_up().map_or(Vec::new(), |follow_up| follow_up.tumour_tests(&self.queries[0].group))
    }
}

pub fn lead_time(model: &dyn Model) -> LeadTime {
    model.follow_up().map_or(LeadTime::default(), |follow_up| follow_up.lead_time())
}

/// Which strategy is named; the first if none is.
pub fn position(name: Option<&String>, names: &[String], place: &Place) -> Result<usize> {
    name.map_or(Ok(0), |name| {
        names
            .iter()
            .position(|known| known == name)
            .ok_or_else(|| place.error(unknown("strategy", name, names)))
    })
}

/// Up to `count` of the sets, evenly spaced.
pub fn sample(sets: &[Vec<f64>], count: usize) -> Vec<Vec<f64>> {
    let count = count.min(sets.len());
    (0..count).map(|index| sets[index * sets.len() / count].clone()).collect()
}
