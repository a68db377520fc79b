//! A link while its attributes are read, by the names that people give them.

use anyhow::{Context, anyhow};
use pitstop_text::units;

use super::text::{number, with_default_unit};
use crate::topology::Link;
use crate::topology::builder::Builder;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attribute {
    Delay,
    Bandwidth,
    Loss,
    Cost,
}

/// Words that may stand beside an attribute's name and leave its meaning alone.
const FILLERS: &str = "link edge prop propagation one way packet rate ratio prob probability \
    ospf igp routing in";
const UNITS: &str = "ns us µs usec ms msec milliseconds s sec seconds bps kbps mbps gbps tbps \
    bit/s kbit/s mbit/s gbit/s kb/s mb/s gb/s kbit mbit gbit %";

impl Attribute {
    /// The attribute and any unit in a name such as `link_delay_ms` or `Loss [%]`.
    pub(super) fn named(name: &str) -> Option<(Self, &str)> {
        let (mut attribute, mut unit) = (None, "");
        let words = name.split(|c: char| !c.is_alphanumeric() && !"%/".contains(c));
        for word in words.filter(|word| !word.is_empty()) {
            let lower = word.to_lowercase();
            let is_among = |list: &str| list.split(' ').any(|known| known == lower);
            let found = match lower.as_str() {
                "delay" | "latency" => Self::Delay,
                "bandwidth" | "bw" | "capacity" => Self::Bandwidth,
                "loss" => Self::Loss,
                "cost" | "weight" | "metric" => Self::Cost,
                _ if is_among(FILLERS) => continue,
                _ if is_among(UNITS) || is_among("percent pct") => {
                    unit = if is_among(UNITS) { word } else { "%" };
                    continue;
                }
                _ => return None,
            };
            if attribute.replace(found).is_some() {
                return None;
            }
        }
        attribute.map(|attribute| (attribute, if attribute == Self::Cost { "" } else { unit }))
    }
}

pub(super) struct Draft {
    pub(super) link: Link,
    pub(super) cost: Option<f64>,
}

impl Draft {
    pub(super) fn new(link: Link) -> Self {
        Self { link, cost: None }
    }

    /// Returns false if links have no such attribute.
    pub(super) fn set(&mut self, name: &str, value: &str) -> anyhow::Result<bool> {
        let Some((attribute, unit)) = Attribute::named(name) else { return Ok(false) };
        let (with_unit, refuse) = (with_default_unit(value, unit), |cause: String| anyhow!(cause));
        match attribute {
            Attribute::Delay => {
                self.link.delay = Some(units::parse_duration(&with_unit).map_err(refuse)?);
            }
            Attribute::Bandwidth => {
                self.link.bandwidth = Some(units::parse_bandwidth(&with_unit).map_err(refuse)?);
            }
            Attribute::Loss => {
                self.link.loss = Some(units::parse_fraction(&with_unit).map_err(refuse)?);
            }
            Attribute::Cost => {
                let cost = number(value).filter(|cost| (0.0..=1e12).contains(cost));
                let refusal =
                    || format!("the cost {value:?} is not a plain number from 0 to 10^12");
                self.cost = Some(cost.with_context(refusal)?);
            }
        }
        Ok(true)
    }

    /// Sets an attribute, or notes that it was ignored.
    pub(super) fn offer(
        &mut self,
        name: &str,
        value: &str,
        builder: &mut Builder,
    ) -> anyhow::Result<()> {
        if !self.set(name, value)? {
            builder.ignore(&format!("link {name}"));
        }
        Ok(())
    }

    pub(super) fn add_to(self, builder: &mut Builder) -> anyhow::Result<()> {
        builder.add_link(self.link, self.cost)
    }
}
