//! Ethernet addresses, and the URIs of Ethernet faces.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mac(pub(crate) [u8; 6]);

impl Mac {
    pub(crate) fn is_multicast(self) -> bool {
        self.0[0] & 1 == 1
    }
}

impl FromStr for Mac {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_byte = |part: &&str| part.len() <= 2 && part.bytes().all(|b| b.is_ascii_hexdigit());
        let byte = |part| u8::from_str_radix(Some(part).filter(is_byte)?, 16).ok();
        let bytes: Option<Vec<u8>> = text.split([':', '-']).map(byte).collect();
        let mac = bytes.and_then(|bytes| bytes.try_into().ok()).map(Self);
        mac.ok_or(format!("{text:?} is not an Ethernet address such as 02:00:00:00:00:01"))
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02x}")).join(":"))
    }
}

/// An address with the interface that leads to it, as in `ether://[02:00:00:00:00:01%eth0]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EthernetUri {
    pub(crate) mac: Mac,
    pub(crate) interface: String,
}

impl EthernetUri {
    /// The two URIs by which NFD's protocol names the face: the remote one, and the local one.
    pub fn split(&self) -> (String, String) {
        (format!("ether://[{}]", self.mac), format!("dev://{}", self.interface))
    }

    /// The reverse of [`split`](Self::split).
    pub(crate) fn join(remote: &str, local: &str) -> Option<Self> {
        let (address, interface) = (remote.strip_suffix(']')?, local.strip_prefix("dev://")?);
        format!("{address}%{interface}]").parse().ok()
    }
}

/// Whether Linux could give an interface this name.
pub(crate) fn is_interface_name(name: &str) -> bool {
    (1..16).contains(&name.len())
        && name.bytes().all(|b| b.is_ascii_graphic() && !b"/:%".contains(&b))
}

impl FromStr for EthernetUri {
    type Err = String;

    fn from_str(uri: &str) -> Result<Self, String> {
        let (scheme, rest) = uri.trim().split_once("://").unwrap_or_default();
        let inside = rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        match inside.and_then(|inside| inside.split_once('%')) {
            Some((mac, name))
                if scheme.eq_ignore_ascii_case("ether") && is_interface_name(name) =>
            {
                Ok(Self { mac: mac.parse()?, interface: name.to_owned() })
            }
            _ => Err(format!(
                "{uri:?} is not a face URI: write the address and the interface, as in \
                 ether://[02:00:00:00:00:01%eth0]"
            )),
        }
    }
}

impl fmt::Display for EthernetUri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ether://[{}%{}]", self.mac, self.interface)
    }
}
