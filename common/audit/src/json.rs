//! Reads a stranger's JSON in bounded memory.

use cubes_common::limits;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use std::cell::Cell;
use std::fmt;

/// A stage has about 60 values besides its receipts. An object takes the memory of [`OBJECT`] more, and counts so.
const MOST_VALUES: usize = 2_500_000;
const OBJECT: usize = 3;
/// In a list of anything but objects. The longest that a bundle has names its stages.
const LONGEST_LIST: usize = limits::STAGES;

/// Reads values, and counts them.
#[derive(Clone, Copy)]
pub struct Bounded<'a>(pub &'a Cell<usize>);

impl<'de> DeserializeSeed<'de> for Bounded<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.0.update(|values| values + 1);
        match self.0.get() {
            ..=MOST_VALUES => deserializer.deserialize_any(self),
            _ => Err(Error::custom(format!("it has more than {MOST_VALUES} values"))),
        }
    }
}

macro_rules! plain {
    ($($visit:ident: $type:ty),*) => {$(
        fn $visit<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Bounded<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    plain!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(self)? {
            if list.len() >= LONGEST_LIST && item.as_object().is_none_or(Map::is_empty) {
                return Err(Error::custom(format!("a list has more than {LONGEST_LIST} entries")));
            }
            list.push(item);
        }
        Ok(Value::Array(list))
    }

    /// Of two fields with one name, a person would read the first and a program the last.
    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        self.0.update(|values| values + OBJECT);
        let mut object = Map::new();
        while let Some(name) = fields.next_key::<String>()? {
            if object.contains_key(&name) {
                return Err(Error::custom(format!(
                    "it has the field {:?} twice",
                    crate::faults::excerpt(&name)
                )));
            }
            object.insert(name, fields.next_value_seed(self)?);
        }
        Ok(Value::Object(object))
    }
}
