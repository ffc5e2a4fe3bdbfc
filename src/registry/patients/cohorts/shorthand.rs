//! Keys of `patients` that have a short form and a long one.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::input::schema::OneOrMany;

/// A name, or else keys or a list. Unlike serde's untagged enums, it keeps the error of the form that was written.
#[derive(JsonSchema)]
#[schemars(untagged, description = "")]
pub enum NameOr<T> {
    Name(String),
    Long(T),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for NameOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Forms(PhantomData))
    }
}

struct Forms<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Forms<T> {
    type Value = NameOr<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Self::Value, E> {
        Ok(NameOr::Name(name.into()))
    }

    fn visit_bool<E: Error>(self, name: bool) -> Result<Self::Value, E> {
        self.visit_str(&name.to_string())
    }

    fn visit_i64<E: Error>(self, name: i64) -> Result<Self::Value, E> {
        self.visit_str(&name.to_string())
    }

    fn visit_u64<E: Error>(self, name: u64) -> Result<Self::Value, E> {
        self.visit_str(&name.to_string())
    }

    fn visit_f64<E: Error>(self, name: f64) -> Result<Self::Value, E> {
        self.visit_str(&format!("{name:?}"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        T::deserialize(SeqAccessDeserializer::new(list)).map(NameOr::Long)
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(keys)).map(NameOr::Long)
    }
}

/// One name or value, or a list of them.
#[derive(Clone, Default, JsonSchema)]
#[schemars(description = "")]
pub struct Names(#[schemars(with = "OneOrMany<String>")] pub Vec<String>);

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(match Option::deserialize(deserializer)? {
            None => Vec::new(),
            Some(NameOr::Name(name)) => vec![name],
            Some(NameOr::Long(names)) => names,
        }))
    }
}
