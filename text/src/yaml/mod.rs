//! YAML files, with errors that name the file and line. No other module names `serde_yaml`.

mod quoted;
mod values;

use std::fmt;
use std::path::Path;

use serde::Serialize;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, Visitor};

use crate::decode::{printable, read_text};
use quoted::Unquoting;
pub use values::{List, Scalar, scalar};

/// The largest file.
pub const MAX_BYTES: u64 = 16 << 20;
/// The parser's time grows with the square of the depth of brackets.
const MAX_NESTING: usize = 64;
/// Each alias can repeat nearly the whole file.
const MAX_EXPANSION: usize = 64 << 20;
const MAX_CAUSE_CHARS: usize = 1000;

/// What is wrong with a file, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl FileError {
    /// For a mistake in something that stands in for the file, such as a flag.
    pub fn new(message: String) -> Self {
        Self(message)
    }
}

/// The text of one YAML file.
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    text: String,
    /// For each line, the one that a message names, if the file was in another format.
    origins: Option<Vec<usize>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let text = read_text(path, MAX_BYTES).map_err(|error| FileError(error.to_string()))?;
        Self::new(&path.display().to_string(), text)
    }

    /// `name` stands in messages where a file's path would.
    pub fn new(name: &str, text: String) -> Result<Self, FileError> {
        let document = Self { name: name.to_owned(), text, origins: None };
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

    /// For a text that was made from another file: the line of that for each line of it, or 0.
    #[must_use]
    pub fn made_from(self, origins: Vec<usize>) -> Self {
        Self { origins: Some(origins), ..self }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A file with nothing but comments reads as an empty mapping. A number may be in quotes.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        let is_blank =
            |line: &str| matches!(line.split('#').next().map(str::trim), Some("" | "---"));
        let text = if self.text.lines().all(is_blank) { "{}" } else { &self.text };
        T::deserialize(Unquoting(serde_yaml::Deserializer::from_str(text))).map_err(|error| {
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
        let line = self.origins.as_ref().map_or(line, |origins| {
            origins.get(line?.checked_sub(1)?).copied().filter(|&origin| origin > 0)
        });
        let line = line.map(|line| format!(", line {line}")).unwrap_or_default();
        FileError(printable(&format!("{}{line}: {}", self.name, shortened(cause))).into_owned())
    }
}

/// Cuts the middle out of a cause that quotes a whole file, as it does of one that is not YAML.
fn shortened(cause: &str) -> String {
    let chars: Vec<char> = cause.chars().collect();
    if chars.len() <= MAX_CAUSE_CHARS {
        return cause.to_owned();
    }
    chars[..160].iter().chain(&['…']).chain(&chars[chars.len() - 100..]).collect()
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

/// `value` as YAML.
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
