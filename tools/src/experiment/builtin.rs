//! The experiments of conf/experiments, which the program carries inside it.

macro_rules! experiments {
    ($($name:literal,)*) => {
        [$(($name, include_str!(concat!("../../experiments/", $name, ".yaml"))),)*]
    };
}

/// What `pitstop compare` runs when it is given no experiment.
pub(crate) const DEFAULT: &str = "headline";

/// Each one's name and text.
pub(crate) const ALL: &[(&str, &str)] = &experiments![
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
];

pub(crate) fn find(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

pub(crate) fn title(text: &str) -> &str {
    text.lines().find_map(|line| line.strip_prefix("title: ")).unwrap_or_default().trim_matches('"')
}
