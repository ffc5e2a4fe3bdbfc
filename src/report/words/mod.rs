//! The sentences and tables about runs, which the HTML pages and the terminal share.

pub mod comparison;
pub mod decision;
pub mod economics;
pub mod fit;
pub mod patients;
pub mod run;
pub mod sbc;
pub mod sensitivity;
pub mod verdict;

/// A table of plain text, not yet formatted for a page or a terminal.
pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// `header` holds the column names, separated by commas.
    pub fn new(title: &str, header: &str, rows: Vec<Vec<String>>) -> Self {
        Self { title: title.into(), header: header.split(',').map(String::from).collect(), rows }
    }
}

/// The first `max_rows` rows, and one that counts the rest.
pub fn shortened(mut rows: Vec<Vec<String>>, max_rows: usize) -> Vec<Vec<String>> {
    if rows.len() > max_rows + 1 {
        let more = rows.split_off(max_rows).len();
        rows.push(vec![format!("and {more} more")]);
    }
    rows
}
