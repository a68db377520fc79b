//! The experiments of conf/experiments, which the program carries inside it.

macro_rules! experiments {
    ($($name:literal,)*) => {
        [$(($name, include_str!(concat!("../../experiments/", $name, ".yaml"))),)*]
    };
}

/// Each one's name and text.
const ALL: &[(&str, &str)] = &experiments![
    "headline",
    "pi-crepl-table-8",
    "pi-crepl-tree",
    "pi-crepl-line",
    "a2lfu-shift",
    "a2lfu-alpha",
    "ccep",
    "ccep-warm",
    "asc",
    "lru-genaco",
    "pollution",
    "link-failure",
    "video",
];

/// An experiment that [`Experiment::open`](crate::Experiment::open) knows by its name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuiltIn {
    pub name: &'static str,
    pub title: &'static str,
    /// Its file.
    pub text: &'static str,
}

impl BuiltIn {
    /// The one for a first look.
    pub const DEFAULT: &str = "headline";

    /// All of them.
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().map(|&(name, text)| {
            let title = text.lines().find_map(|line| line.strip_prefix("title: "));
            Self { name, title: title.unwrap_or_default().trim_matches('"'), text }
        })
    }

    /// The one of this name.
    pub fn find(name: &str) -> Option<Self> {
        Self::all().find(|built_in| built_in.name == name)
    }
}
