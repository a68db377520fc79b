//! Results as JSON.

use std::io::{self, Write};

use anyhow::{Context, ensure};
use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};

use super::{Choice, FORMAT_VERSION, Group, Results, consumers, measure};

impl Results {
    pub(crate) fn parse(json: &str) -> anyhow::Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u32,
        }
        const NOT_RESULTS: &str = "this is not a whole results file of Pitstop";
        let Version { format_version } = serde_json::from_str(json).context(NOT_RESULTS)?;
        ensure!(
            format_version == FORMAT_VERSION,
            "the results have format version {format_version} and this Pitstop reads version \
             {FORMAT_VERSION}; use a newer Pitstop"
        );
        serde_json::from_str(json).context(NOT_RESULTS)
    }

    /// What results.json holds.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Stored<'a> {
            #[serde(flatten)]
            results: &'a Results,
            summary: Vec<Means<'a>>,
            warnings: Vec<String>,
            answer: String,
        }
        let parts = self.by_consumers();
        let mut summary: Vec<_> =
            self.summary().into_iter().map(|all| Means { all, groups: Vec::new() }).collect();
        for part in &parts {
            for (means, group) in summary.iter_mut().zip(part.results.summary()) {
                means.groups.push(GroupMeans(part.name, group));
            }
        }
        let chosen = (self.choice != Choice::default()).then(|| self.without_other_policies());
        let results = chosen.as_ref().unwrap_or(self);
        let stored = Stored { results, summary, warnings: self.warnings(), answer: self.answer() };
        let mut json = serde_json::to_vec_pretty(&stored)?;
        json.push(b'\n');
        out.write_all(&json)
    }

    fn without_other_policies(&self) -> Self {
        Self { results: self.chosen_runs().cloned().collect(), ..self.clone() }
    }
}

#[derive(Serialize)]
struct Means<'a> {
    #[serde(flatten)]
    all: Group<'a>,
    groups: Vec<GroupMeans<'a>>,
}

/// The name of a group of consumers, and its runs.
struct GroupMeans<'a>(&'a str, Group<'a>);

impl Serialize for GroupMeans<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", self.0)?;
        self.1.serialize_means(measure::listed(consumers::MEASURES), &mut map)?;
        map.end()
    }
}
