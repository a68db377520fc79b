//! The ways in which people and other programs spell a policy.

/// Names that libCacheSim, Icarus and ndnSIM have for our policies, without their punctuation.
const OTHER_NAMES: [(&str, &str); 11] = [
    ("twoq", "2q"),
    ("s4lru", "slru"),
    ("caffeine", "w-tinylfu-adaptive"),
    ("rand", "random"),
    ("tinylfu", "w-tinylfu"),
    ("incachelfu", "lfu"),
    ("opt", "belady"),
    ("min", "belady"),
    ("randbernoulli", "prob"),
    ("cl4m", "betweenness"),
    ("randchoice", "random-choice"),
];
const NAMESPACES: [&str; 2] = ["nfd::cs::", "ns3::ndn::cs::"];
/// What separates the parts of a policy, and how a text writes each. Only in a list of policies
/// does the last need that.
const ESCAPES: [(&str, &str); 5] =
    [(":", "%3A"), ("+", "%2B"), (",", "%2C"), ("@", "%40"), ("/", "%2F")];

pub(super) fn escape(text: &str) -> String {
    ESCAPES[..4].iter().fold(text.to_owned(), |text, (plain, escaped)| text.replace(plain, escaped))
}

pub(super) fn unescape(text: &str) -> String {
    ESCAPES.iter().fold(text.to_owned(), |text, (plain, escaped)| text.replace(escaped, plain))
}

/// Case does not matter, `_` is `-`, and a name pasted from a paper may have a raised 2.
pub(super) fn normalise(name: &str) -> String {
    name.trim().to_ascii_lowercase().replace('_', "-").replace('²', "2")
}

/// Whether `typed` is another spelling of `name`, as `S3FIFO` is of `s3-fifo`.
pub(super) fn resembles(typed: &str, name: &str) -> bool {
    let bare = |name: &str| normalise(name).replace(['-', ' '], "");
    let typed = bare(typed);
    typed == bare(name) || OTHER_NAMES.contains(&(&typed, name))
}

/// Drops the C++ namespace that ndnSIM writes before a policy.
pub(super) fn without_namespace(text: &str) -> &str {
    NAMESPACES.iter().find_map(|namespace| text.trim().strip_prefix(namespace)).unwrap_or(text)
}
