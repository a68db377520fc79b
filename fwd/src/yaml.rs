//! YAML files, with errors that name the file and line. No other module names `serde_yaml`.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, Visitor};
use serde::{Deserialize, Serialize};

use crate::text::{printable, read_text};

const MAX_BYTES: u64 = 16 << 20;
/// The parser's time grows with the square of the depth of brackets.
const MAX_NESTING: usize = 64;
/// Each alias can repeat nearly the whole file.
const MAX_EXPANSION: usize = 64 << 20;

/// What is wrong with a file, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(pub(crate) String);

/// The text of one YAML file.
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let text = read_text(path, MAX_BYTES).map_err(|error| FileError(error.to_string()))?;
        Self::new(&path.display().to_string(), text)
    }

    /// `name` stands in messages where a file's path would.
    pub fn new(name: &str, text: String) -> Result<Self, FileError> {
        let document = Self { name: name.to_owned(), text };
        let (mut depth, mut aliases) = (0, 0);
        for (line, number) in document.text.lines().zip(1..) {
            let mut previous = b' ';
            for byte in line.bytes() {
                match byte {
                    b'[' | b'{' => depth += 1,
                    b']' | b'}' => depth = usize::saturating_sub(depth, 1),
                    b'*' if b" \t[{,".contains(&previous) => aliases += 1,
                    _ => {}
                }
                previous = byte;
                if depth > MAX_NESTING {
                    let cause = format!("brackets are nested more than {MAX_NESTING} deep");
                    return Err(document.error(Some(number), &cause));
                }
            }
            if aliases * document.text.len() > MAX_EXPANSION {
                return Err(document.error(Some(number), "aliases could expand it beyond 64 MiB"));
            }
        }
        Ok(document)
    }

    /// A file with nothing but comments reads as an empty mapping.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        let is_blank =
            |line: &str| matches!(line.split('#').next().map(str::trim), Some("" | "---"));
        let text = if self.text.lines().all(is_blank) { "{}" } else { &self.text };
        serde_yaml::from_str(text).map_err(|error| {
            let (place, mut cause) = (error.location(), error.to_string());
            if let Some(place) = &place {
                let suffix = format!(" at line {} column {}", place.line(), place.column());
                cause = cause.replacen(&suffix, "", 1);
            }
            let line = place.map(|place| place.line());
            let text = line.and_then(|line| self.text.lines().nth(line.saturating_sub(1)));
            // The name of a Rust type tells a user nothing.
            if let Some((head, _)) = cause.rsplit_once(", expected struct ") {
                cause = format!("{head}, expected keys with values, as in `key: value`");
            }
            cause.extend(text.and_then(invisible_mistake).map(|hint| format!("; {hint}")));
            self.error(line, &cause)
        })
    }

    /// An error found after parsing, at a path such as `routes.2.via`.
    pub fn error_at(&self, path: &str, cause: impl fmt::Display) -> FileError {
        let steps: Vec<&str> = path.split('.').collect();
        let stopped = StopAt(&steps).deserialize(serde_yaml::Deserializer::from_str(&self.text));
        let line = stopped.err().and_then(|error| error.location()).map(|place| place.line());
        self.error(line, &format!("{path}: {cause}"))
    }

    fn error(&self, line: Option<usize>, cause: &str) -> FileError {
        let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
        FileError(printable(&format!("{}{line}: {cause}", self.name)).into_owned())
    }
}

/// What editors and web pages put into a line that is hard to see or to suspect.
fn invisible_mistake(line: &str) -> Option<&'static str> {
    if line.trim_start_matches(' ').starts_with('\t') {
        Some("YAML is indented with spaces, not tabs")
    } else if line.contains('\u{a0}') {
        Some("the line has a no-break space (U+00A0) where YAML needs a plain one")
    } else {
        line.starts_with("```").then_some("remove the ``` lines that were copied with it")
    }
}

pub fn to_string(value: &impl Serialize) -> Result<String, FileError> {
    serde_yaml::to_string(value).map_err(|error| FileError(error.to_string()))
}

/// Walks down a path and fails at its end, since only an error carries a position.
struct StopAt<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for StopAt<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for StopAt<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a path")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (step, rest) = self.0.split_first().ok_or_else(|| de::Error::custom("here"))?;
        while let Some(key) = map.next_key::<String>()? {
            if key == *step {
                return map.next_value_seed(StopAt(rest));
            }
            map.next_value::<IgnoredAny>()?;
        }
        Err(de::Error::custom("it belongs here"))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let (step, rest) = self.0.split_first().ok_or_else(|| de::Error::custom("here"))?;
        for _ in 0..step.parse().unwrap_or(0) {
            items.next_element::<IgnoredAny>()?;
        }
        items.next_element_seed(StopAt(rest)).map(drop)
    }
}

/// A value that is written as one scalar, such as `10ms`.
pub trait Scalar: Sized {
    fn from_text(text: &str) -> Result<Self, String>;
}

/// Deserializes a [`Scalar`], so that an error points at its line.
pub fn scalar<'de, D: Deserializer<'de>, T: Scalar>(deserializer: D) -> Result<T, D::Error> {
    struct Text<T>(PhantomData<T>);

    impl<T: Scalar> Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a single value")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            T::from_text(text).map_err(E::custom)
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }
    }

    deserializer.deserialize_any(Text(PhantomData))
}

/// Declares a newtype that is read from a scalar by the given function.
#[macro_export]
#[doc(hidden)]
macro_rules! scalar {
    ($(#[$doc:meta])* $visibility:vis $name:ident($inner:ty) = $parse:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        $visibility struct $name($visibility $inner);

        impl $crate::yaml::Scalar for $name {
            fn from_text(text: &str) -> Result<Self, String> {
                let parse: fn(&str) -> Result<$inner, String> = $parse;
                parse(text).map(Self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                $crate::yaml::scalar(input)
            }
        }
    };
}

/// A list that may be written as its one item.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(List::default())
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value or a list of them")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        T::deserialize(de::value::StrDeserializer::new(text)).map(|item| Self(vec![item]))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Self, E> {
        T::deserialize(de::value::U64Deserializer::new(number)).map(|item| Self(vec![item]))
    }

    fn visit_map<A: de::MapAccess<'de>>(self, _: A) -> Result<Self, A::Error> {
        Err(de::Error::custom("expected a list, where each item starts with `- `"))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Self, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(Self)
    }
}
