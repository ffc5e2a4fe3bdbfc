//! Bytes to tables and YAML: encodings, dialects, expressions and located errors.

mod bounded;
mod encoding;
mod expr;
mod files;
pub mod formats;
mod names;
pub mod schema;
mod table;
pub mod units;
mod yaml;

pub use bounded::{Bounded, Fault, Limits};
pub use expr::{Expr, Formula, Scope};
pub use files::{Files, InputFile, WithheldFile, sha256_of_file};
pub use names::{shorten, unknown};
pub use table::{
    Dialect, Request, Table, fold, is_formula, is_missing, is_missing_number, number, unguarded,
};
pub use yaml::{Place, Yaml};
