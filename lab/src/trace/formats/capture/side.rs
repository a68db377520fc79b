//! Which of a capture's Interests are requests.

use std::net::IpAddr;

use anyhow::Context;

use super::Party;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// Each where it is first seen.
    Downstream,
    /// Each where it is first seen forwarded.
    Upstream,
    /// Those sent to one of these.
    To(Vec<Party>),
}

impl Side {
    pub(super) fn named(text: Option<&str>) -> anyhow::Result<Self> {
        let text = text.unwrap_or("downstream").trim();
        Ok(match text.to_ascii_lowercase().as_str() {
            "downstream" | "in" => Self::Downstream,
            "upstream" | "out" => Self::Upstream,
            _ => {
                Self::To(text.split(',').map(party).collect::<Option<_>>().with_context(|| {
                    format!(
                        "the side {text:?} is not downstream, upstream, or addresses such as \
                     192.0.2.1, 192.0.2.1:6363 and 02:00:00:00:00:01"
                    )
                })?)
            }
        })
    }

    pub(super) fn allows(&self, receiver: Party) -> bool {
        let is_it = |&wanted: &Party| match (wanted, receiver) {
            (Party::Host(host), Party::Socket(socket)) => host == socket.ip(),
            _ => wanted == receiver,
        };
        !matches!(self, Self::To(wanted) if !wanted.iter().any(is_it))
    }
}

fn party(text: &str) -> Option<Party> {
    let text = text.trim();
    let ethernet = || {
        let bytes = text.split(':').map(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.collect::<Option<Vec<_>>>()?.try_into().ok().map(Party::Ethernet)
    };
    let host = text.trim_matches(['[', ']']).parse::<IpAddr>().ok().map(Party::Host);
    host.or_else(|| text.parse().ok().map(Party::Socket)).or_else(ethernet)
}
