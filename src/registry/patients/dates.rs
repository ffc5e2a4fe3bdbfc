//! Dates as registries write them, in days since 1970.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How to read 03/04/2020.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

/// A date's parts, not yet checked against the calendar.
pub struct DateParts {
    year: i32,
    /// Month and day if `is_unambiguous`, or else as written.
    pair: (i32, i32),
    pub is_unambiguous: bool,
}

impl DateParts {
    /// 2020-04-03, 20200403, 3/4/2020, 03apr2020 or April 3, 2020. A time of day is ignored.
    pub fn parse(text: &str) -> Option<Self> {
        let mut rest = text;
        let mut part = || {
            rest = rest.trim_start_matches(['-', '/', '.', ',', ' ']);
            let is_word = rest.starts_with(|letter: char| letter.is_ascii_alphabetic());
            let fits = |byte: &u8| if is_word { byte.is_ascii_alphabetic() } else { byte.is_ascii_digit() };
            let (part, after) = rest.split_at(rest.bytes().take_while(fits).count());
            rest = after;
            part
        };
        let parts = match part() {
            whole if whole.len() == 8 && whole.as_bytes()[0].is_ascii_digit() => {
                [&whole[..4], &whole[4..6], &whole[6..]]
            }
            first => [first, part(), part()],
        };
        if !(rest.is_empty() || rest.starts_with([' ', 'T', ':']) && rest[1..].contains(':')) {
            return None;
        }
        let short = |part: &str| part.parse().ok().filter(|_| part.len() <= 2);
        let (year, pair, is_unambiguous) = match parts {
            [year, month, day] if year.len() == 4 && named(year).is_none() => {
                (year, (short(month).or_else(|| named(month))?, short(day)?), true)
            }
            [first, second, year] => match (short(first), short(second)) {
                (Some(first), Some(second)) => (year, (first, second), false),
                (Some(day), None) => (year, (named(second)?, day), true),
                (None, day) => (year, (named(first)?, day?), true),
            },
        };
        Some(Self { year: year.parse().ok().filter(|_| year.len() == 4)?, pair, is_unambiguous })
    }

    /// The order that this date alone proves.
    pub fn order(&self) -> Option<DateOrder> {
        match self.pair {
            _ if self.is_unambiguous => None,
            (13.., ..=12) => Some(DateOrder::Dmy),
            (..=12, 13..) => Some(DateOrder::Mdy),
            _ => None,
        }
    }

    /// `None` if there is no such day, or the order is needed and unknown.
    pub fn days(&self, order: Option<DateOrder>) -> Option<f64> {
        let is_swapped = !self.is_unambiguous && order? == DateOrder::Dmy;
        let (month, day) = if is_swapped { (self.pair.1, self.pair.0) } else { self.pair };
        let start = first_of(self.year, month);
        let exists = (1..=12).contains(&month) && day >= 1 && start + day <= first_of(self.year, month + 1);
        exists.then(|| f64::from(start + day - 1))
    }
}

/// 1984.5 for the middle of 1984.
pub fn decimal_year(days: f64) -> f64 {
    let start = |year| f64::from(first_of(year, 1));
    let guess = (1970.0 + days / 365.2425).clamp(2.0, 9998.0) as i32;
    let year = guess - i32::from(days < start(guess)) + i32::from(days >= start(guess + 1));
    f64::from(year) + (days - start(year)) / (start(year + 1) - start(year))
}

fn named(word: &str) -> Option<i32> {
    let begins = |name: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    MONTHS.iter().position(begins).filter(|_| word.len() >= 3).map(|index| index as i32 + 1)
}

/// Years are counted from March, which puts the leap day last. Month 13 is the next January.
fn first_of(year: i32, month: i32) -> i32 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 - 719_468
}
