//! Reads a parameter's value.

use super::parameter::{Kind, MAX_LISTED_POLICIES, Parameter};
use super::spec::Value;
use super::spelling::{normalise, unescape};
use super::{PolicyError, Registry};

impl Parameter {
    pub(super) fn parse(
        &self,
        policy: &str,
        text: &str,
        registry: &Registry,
    ) -> Result<Value, PolicyError> {
        let value = match &self.kind {
            // Adding zero turns -0 into 0, so that equal values have one spelling.
            Kind::Number(range) => text
                .parse::<f64>()
                .ok()
                .filter(|number| range.contains(number))
                .map(|number| Value::Number(number + 0.0)),
            Kind::Integer(range) => {
                text.parse().ok().filter(|number| range.contains(number)).map(Value::Integer)
            }
            Kind::Size => crate::parse_bytes(text).ok().map(Value::Integer),
            Kind::Signed => text.parse().ok().map(Value::Signed),
            Kind::Text => Some(Value::Text(unescape(text))),
            Kind::Flag => match normalise(text).as_str() {
                "true" | "yes" | "on" | "1" => Some(Value::Flag(true)),
                "false" | "no" | "off" | "0" => Some(Value::Flag(false)),
                _ => None,
            },
            Kind::Choice(words) => {
                words.iter().copied().find(|w| normalise(w) == normalise(text)).map(Value::Choice)
            }
            Kind::Policies if text.split('/').count() > MAX_LISTED_POLICIES => None,
            Kind::Policies => {
                let listed = text.split('/').map(|one| registry.parse_listed(policy, one));
                Some(Value::Policies(listed.collect::<Result<_, _>>()?))
            }
        };
        value.ok_or_else(|| {
            let (name, allowed) = (self.name(), self.allowed());
            PolicyError(format!("{name} of {policy} must be {allowed}, not {text:?}"))
        })
    }
}
