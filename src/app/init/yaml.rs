//! Users' text as YAML that reads back the same.

/// Words that some readers of YAML take for other things than text.
const RESERVED: [&str; 9] = ["true", "false", "null", "yes", "no", "on", "off", "inf", "nan"];

/// In quotes, unless it is a plain name.
pub fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "_.-/".contains(letter))
        && !RESERVED.contains(&text.to_lowercase().as_str());
    let escaped = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        ' ' => letter.into(),
        _ if letter.is_control() || letter.is_whitespace() || ('\u{feff}'..='\u{ffff}').contains(&letter) => {
            format!("\\u{:04x}", u32::from(letter))
        }
        _ => letter.into(),
    };
    if is_plain { text.into() } else { format!("\"{}\"", text.chars().map(escaped).collect::<String>()) }
}

/// One name, or a list of several; `None` for none.
pub fn names(texts: &[String]) -> Option<String> {
    match texts {
        [] => None,
        [text] => Some(scalar(text)),
        _ => Some(format!("[{}]", texts.iter().map(|text| scalar(text)).collect::<Vec<_>>().join(", "))),
    }
}

/// `key: value` for each key that has a value, which is YAML already.
pub fn entries<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Vec<String> {
    pairs.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?))).collect()
}

/// Those entries on one line.
pub fn mapping<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> String {
    format!("{{{}}}", entries(pairs).join(", "))
}

/// The value of a key that is left out when false.
pub fn switch(is_on: bool) -> Option<String> {
    is_on.then(|| "true".into())
}

/// `{KEY: name, male: ..., female: ...}`, or only the name if there are no codes.
pub fn with_sex_codes(key: &str, name: &str, codes: &[Option<String>; 2]) -> String {
    match codes.each_ref().map(|code| code.as_deref().map(scalar)) {
        [None, None] => scalar(name),
        [male, female] => mapping([(key, Some(scalar(name))), ("male", male), ("female", female)]),
    }
}
