//! Names as text.

use std::fmt::{self, Write};
use std::str::FromStr;

use crate::{Component, Name, NameRef};

const DIGEST_LABELS: [(&str, u16); 2] =
    [("sha256digest", Component::IMPLICIT_DIGEST), ("params-sha256", Component::PARAMETERS_DIGEST)];

const NUMBER_LABELS: [(&str, u16); 5] = [
    ("seg", Component::SEGMENT),
    ("off", Component::BYTE_OFFSET),
    ("v", Component::VERSION),
    ("t", Component::TIMESTAMP),
    ("seq", Component::SEQUENCE),
];

/// Why a text is not a name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("name component {component:?}: {cause}")]
pub struct UriError {
    component: String,
    cause: &'static str,
}

impl FromStr for Name {
    type Err = UriError;

    fn from_str(uri: &str) -> Result<Self, UriError> {
        let path = uri.strip_prefix("ndn:").unwrap_or(uri);
        let path = match path.strip_prefix("//") {
            Some(authority) => authority.split_once('/').map_or("", |(_, path)| path),
            None => path,
        };
        path.split('/').filter(|text| !text.is_empty()).try_fold(Name::root(), |name, text| {
            append(&name, text).map_err(|cause| UriError { component: text.to_owned(), cause })
        })
    }
}

fn append(name: &Name, text: &str) -> Result<Name, &'static str> {
    let Some((label, value)) = text.split_once('=') else {
        return Ok(name.child(unescape(text)?));
    };
    if let Some(&(_, kind)) = NUMBER_LABELS.iter().find(|(known, _)| *known == label) {
        let number = decimal(value).ok_or("expected a decimal number with no leading zero")?;
        return Ok(name.with_number(kind, number));
    }
    let (kind, value) = match DIGEST_LABELS.iter().find(|(known, _)| *known == label) {
        Some(&(_, kind)) => {
            let bytes: Option<Vec<u8>> = value.as_bytes().chunks(2).map(hex_byte).collect();
            (kind, bytes.ok_or("expected 64 hexadecimal digits")?)
        }
        None => {
            let kind = decimal(label).and_then(|kind| u16::try_from(kind).ok()).filter(|&k| k > 0);
            let cause = "before `=` comes a type from 1 to 65535, or seg, off, v, t, seq, \
                         sha256digest or params-sha256; write a plain `=` as %3D";
            (kind.ok_or(cause)?, unescape(value)?)
        }
    };
    if !(Component { kind, value: &value }).is_valid() {
        return Err("a digest has 32 bytes");
    }
    Ok(name.with(kind, &value))
}

fn decimal(text: &str) -> Option<u64> {
    text.parse().ok().filter(|number: &u64| number.to_string() == text)
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    let digit = |index: usize| char::from(*digits.get(index)?).to_digit(16);
    Some((digit(0)? * 16 + digit(1)?) as u8)
}

fn unescape(text: &str) -> Result<Vec<u8>, &'static str> {
    let mut value = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        // A stray `%` stands for itself, as it does in ndn-cxx.
        let escaped = hex_byte(tail).filter(|_| *first == b'%');
        value.push(escaped.unwrap_or(*first));
        rest = if escaped.is_some() { &tail[2..] } else { tail };
    }
    if value.iter().all(|&byte| byte == b'.') {
        let cause = "a value of periods only, or none, is written with three more periods";
        value.truncate(value.len().checked_sub(3).ok_or(cause)?);
    }
    Ok(value)
}

impl fmt::Display for Component<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((label, _)) = DIGEST_LABELS.iter().find(|(_, kind)| *kind == self.kind) {
            write!(f, "{label}=")?;
            return self.value.iter().try_for_each(|byte| write!(f, "{byte:02x}"));
        }
        for (label, kind) in NUMBER_LABELS {
            // A padded number would read back as another component.
            let is_shortest = |&n: &u64| crate::tlv::number_size(n) == self.value.len();
            if let Some(number) = self.number(kind).filter(is_shortest) {
                return write!(f, "{label}={number}");
            }
        }
        if self.kind != Component::GENERIC {
            write!(f, "{}=", self.kind)?;
        }
        if self.value.iter().all(|&byte| byte == b'.') {
            f.write_str("...")?;
        }
        self.value.iter().try_for_each(|&byte| match byte {
            b'-' | b'.' | b'_' | b'~' => f.write_char(byte.into()),
            _ if byte.is_ascii_alphanumeric() => f.write_char(byte.into()),
            _ => write!(f, "%{byte:02X}"),
        })
    }
}

impl fmt::Display for NameRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_char('/');
        }
        self.components().try_for_each(|component| write!(f, "/{component}"))
    }
}

impl fmt::Debug for NameRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.view(), f)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
