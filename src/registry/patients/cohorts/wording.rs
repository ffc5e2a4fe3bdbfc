//! The reader's messages name the flags of `oncocal targets`. This names a study's keys in their place.

use crate::error::Error;
use crate::input::Place;

/// The flags whose keys aren't simply their names with `_` for `-`.
const KEYS: [(&str, &str); 9] = [
    ("event-value", "`values`"),
    ("by", "`group`"),
    ("rename", "`group.names`"),
    ("male", "`sex.male`"),
    ("female", "`sex.female`"),
    ("people", "the study"),
    ("censor-missing", "`censor_missing: true`"),
    ("no-id", "`no_id: true`"),
    ("keep-case", "`keep_case: true`"),
];

/// Phrases that need more than a flag replaced.
const PHRASES: [(&str, &str); 6] = [
    ("--date-order dmy or --date-order mdy", "`date_order: dmy` or `date_order: mdy`"),
    ("give --where once for each condition", "list each condition under `where`"),
    ("give --completed", "give `completed: true`"),
    ("the --event-value", "the value"),
    ("give --unit days", "give `unit`: days"),
    ("with `targets --sheet`, or in a study file as", "as"),
];

/// What a message quotes in backticks is the user's own text, and stays.
pub fn with_keys(message: &str) -> String {
    let message = PHRASES.iter().fold(message.to_owned(), |text, (old, new)| text.replace(old, new));
    let (mut done, mut rest) = (String::new(), message.as_str());
    while let Some((before, after)) = rest.split_once("--") {
        done.push_str(before);
        let length = after.find(|letter: char| !letter.is_ascii_lowercase() && letter != '-');
        let flag;
        (flag, rest) = after.split_at(length.unwrap_or(after.len()));
        let starts_word = done.is_empty() || done.ends_with([' ', '(']);
        let value = rest.strip_prefix(" '").and_then(|rest| rest.split_once('\''));
        match (KEYS.iter().find(|(known, _)| *known == flag), value) {
            _ if flag.is_empty() || !starts_word || done.matches('`').count() % 2 == 1 => {
                done.extend(["--", flag])
            }
            (Some((_, key)), _) => done.push_str(key),
            (None, Some((value, after))) => {
                done.push_str(&format!("`{flag}: '{value}'`"));
                rest = after;
            }
            (None, None) => done.push_str(&format!("`{}`", flag.replace('-', "_"))),
        }
    }
    done + rest
}

/// An error about a flag becomes one about that key of `item`.
pub fn error_with_keys(error: Error, item: &Place) -> Error {
    let Error::Input { place, cause } = error else { return error };
    let cause = with_keys(&cause);
    let Some(flag) = place.strip_prefix("--") else { return Error::Input { place, cause } };
    match flag.split_once(' ') {
        Some(("rename", _)) => {
            item.key("group").key("names").error(cause.replace("unknown group", "unknown value"))
        }
        Some((key, value)) => item.key(key).error(format!("in {value}: {cause}")),
        None => item.key(flag).error(cause),
    }
}
