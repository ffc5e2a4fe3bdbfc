//! The run folder: what it holds, how it is written whole or not at all, and how it is read again.

mod checkpoint;
pub mod compare;
mod folder;
mod impossible;
mod limit;
mod prior_check;
mod tables;
mod verdict;
mod warm_start;

pub use checkpoint::fingerprint::{CommandOptions, Fingerprint};
pub use checkpoint::plan::{Plan, resolved};
pub use checkpoint::round::{Round, Sharing};
pub use checkpoint::store::{Checkpoints, Pause, WorkerRole};
pub use folder::draft::{Draft, Kind, VERSION, damaged};
pub use folder::failure::{Failure, Part};
pub use folder::inputs::{Inputs, NamedDecision, Source};
pub use folder::open::Run;
pub use folder::prior_check::PriorFolder;
pub use folder::record::Record;
pub use folder::save::{save_draws, save_fit};
pub use folder::workspace::{Found, LOGS, Workspace, is_unfinished};
pub use limit::CUTS_POSTERIOR;
pub use prior_check::{Invalidity, PriorCheck, PriorSample, TargetCheck};
pub use tables::average::{Average, Weight, WeightedRun, Weighting};
pub use tables::cohort::{Cohort, feature_columns};
pub use tables::decision::{DecisionRecord, PosteriorAnswer, QuantityRow, save_decision, summary_sheet};
pub use tables::derived::DerivedRow;
pub use tables::draws::{DrawTable, INDEX_COLUMNS, ParameterRow};
pub use tables::first_set::first_set;
pub use tables::fit::{CurveRow, FitRow, Role};
pub use tables::sbc::{SbcSummary, save_sbc};
pub use tables::sets::Sets;
pub use verdict::{LEVEL as CHECK_LEVEL, is_within, p_text};
