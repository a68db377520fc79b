//! The `key~value` components after a strategy's version.

use std::str::FromStr;
use std::time::Duration;

/// The parameters in a strategy's name. One that its constructor does not read is an error.
pub struct Parameters<'a> {
    given: Vec<(&'a str, &'a str)>,
    known: Vec<&'static str>,
}

impl<'a> Parameters<'a> {
    pub(super) fn new(given: Vec<(&'a str, &'a str)>) -> Self {
        Self { given, known: Vec::new() }
    }

    /// The value of `key`, or `default`. Of several, the last counts.
    pub fn number<T>(&mut self, key: &'static str, default: T, least: T) -> Result<T, String>
    where
        T: FromStr + PartialOrd + std::fmt::Display,
    {
        self.known.push(key);
        let Some((_, text)) = self.given.iter().rfind(|(given, _)| *given == key) else {
            return Ok(default);
        };
        let is_finite = text.parse().is_ok_and(f64::is_finite);
        let number = text.parse().ok().filter(|number| is_finite && *number >= least);
        number.ok_or_else(|| format!("{key} must be {least} or more, not {text:?}"))
    }

    /// As [`number`](Self::number), for whole milliseconds.
    pub fn millis(
        &mut self,
        key: &'static str,
        default: u64,
        least: u64,
    ) -> Result<Duration, String> {
        self.number(key, default, least).map(Duration::from_millis)
    }

    pub(super) fn check_all_known(&self) -> Result<(), String> {
        match self.given.iter().find(|(key, _)| !self.known.contains(key)) {
            None => Ok(()),
            Some(_) if self.known.is_empty() => Err("it takes no parameters".to_owned()),
            Some((key, _)) => {
                Err(format!("unknown parameter {key:?}; allowed: {}", self.known.join(", ")))
            }
        }
    }
}
