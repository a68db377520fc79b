//! What policies see of an experiment's names: the keys of the trace that they stand for.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A trace's keys by number, for each prefix that has names `PREFIX/<producer>/<number>`.
/// With them, a policy that reads names decides in an experiment as it does in a replay.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct TraceKeys(BTreeMap<String, Vec<Box<str>>>);

impl TraceKeys {
    /// The digits of an object's number.
    pub const DIGITS: usize = 8;

    /// `prefix` is a URI.
    pub fn insert(&mut self, prefix: String, keys: Vec<Box<str>>) {
        self.0.insert(prefix, keys);
    }

    /// The key that a name's URI stands for. An object's segments all have its key.
    pub(super) fn key_of(&self, name: &str) -> Option<&str> {
        self.0.iter().find_map(|(prefix, keys)| {
            let own = name.strip_prefix(prefix.trim_end_matches('/'))?.strip_prefix('/')?;
            let number = own.split('/').nth(1).filter(|number| number.len() == Self::DIGITS)?;
            keys.get(number.parse::<usize>().ok()?).map(|key| &**key)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_a_traces_objects_have_keys() {
        let mut keys = TraceKeys::default();
        keys.insert("/a".into(), vec!["x".into(), "y".into()]);
        keys.insert("/a/b".into(), vec!["z".into()]);
        for (name, key) in [
            ("/a/0003/00000001", Some("y")),
            ("/a/0003/00000001/9000/seg=1", Some("y")),
            ("/a/b/0001/00000000", Some("z")),
            ("/ab/0000/00000000", None),
            ("/a/0000/00000002", None),
            ("/a/0000/probe-12", None),
        ] {
            assert_eq!(keys.key_of(name), key, "{name}");
        }
    }
}
