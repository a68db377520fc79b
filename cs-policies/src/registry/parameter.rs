//! A policy's parameters: their kinds, defaults and ranges.

use std::ops::RangeInclusive;

pub(super) const MAX_LISTED_POLICIES: usize = 16;

/// One setting of a policy, written `name=value` after the policy's name.
#[derive(Clone, Debug)]
pub struct Parameter {
    name: &'static str,
    help: &'static str,
    default: String,
    pub(super) kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(RangeInclusive<f64>),
    Integer(RangeInclusive<u64>),
    Size,
    Signed,
    Text,
    Flag,
    Choice(&'static [&'static str]),
    Policies,
}

impl Parameter {
    /// A real number, read with [`Setup::number`](super::Setup::number).
    pub fn number(
        name: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
        help: &'static str,
    ) -> Self {
        Self { name, help, default: default.to_string(), kind: Kind::Number(range) }
    }

    /// A whole number, read with [`Setup::integer`](super::Setup::integer).
    pub fn integer(
        name: &'static str,
        default: u64,
        range: RangeInclusive<u64>,
        help: &'static str,
    ) -> Self {
        Self { name, help, default: default.to_string(), kind: Kind::Integer(range) }
    }

    /// Bytes, written as in `64KiB` and read with [`Setup::integer`](super::Setup::integer).
    pub fn size(name: &'static str, default: u64, help: &'static str) -> Self {
        Self { name, help, default: default.to_string(), kind: Kind::Size }
    }

    /// Any whole number, read with [`Setup::signed`](super::Setup::signed).
    pub fn signed(name: &'static str, default: i64, help: &'static str) -> Self {
        Self { name, help, default: default.to_string(), kind: Kind::Signed }
    }

    /// Any text, such as a prefix, read with [`Setup::text`](super::Setup::text). In it, `:+,@/`
    /// can be written `%3A`, `%2B`, `%2C`, `%40` and `%2F`.
    pub fn text(name: &'static str, default: &str, help: &'static str) -> Self {
        Self { name, help, default: super::spelling::escape(default), kind: Kind::Text }
    }

    /// `true` or `false`, read with [`Setup::flag`](super::Setup::flag).
    pub fn flag(name: &'static str, default: bool, help: &'static str) -> Self {
        Self { name, help, default: default.to_string(), kind: Kind::Flag }
    }

    /// One of `words`, by default the first, read with [`Setup::choice`](super::Setup::choice).
    pub fn choice(name: &'static str, words: &'static [&'static str], help: &'static str) -> Self {
        let default = words.first().copied().unwrap_or_default().to_owned();
        Self { name, help, default, kind: Kind::Choice(words) }
    }

    /// Eviction policies, written `lru/a2lfu@alpha=0.4` and read with
    /// [`Setup::policies`](super::Setup::policies).
    pub fn policies(name: &'static str, default: &str, help: &'static str) -> Self {
        Self { name, help, default: default.to_owned(), kind: Kind::Policies }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn help(&self) -> &'static str {
        self.help
    }

    /// The default, as a user would write it.
    pub fn default_value(&self) -> &str {
        &self.default
    }

    /// The values that it takes, in words.
    pub fn allowed(&self) -> String {
        match &self.kind {
            Kind::Number(range) if *range == (f64::MIN..=f64::MAX) => "a number".to_owned(),
            Kind::Signed => "a whole number".to_owned(),
            Kind::Size => "a size such as 1500 or 64KiB".to_owned(),
            Kind::Text => "any text".to_owned(),
            Kind::Number(range) => format!("a number from {} to {}", range.start(), range.end()),
            Kind::Integer(range) => {
                format!("a whole number from {} to {}", range.start(), range.end())
            }
            Kind::Flag => "true or false".to_owned(),
            Kind::Choice(words) => words.join(" or "),
            Kind::Policies => format!(
                "1 to {MAX_LISTED_POLICIES} eviction policies, written as in lru/a2lfu@alpha=0.4"
            ),
        }
    }

    pub(super) fn lists_policies(&self) -> bool {
        matches!(self.kind, Kind::Policies)
    }
}
