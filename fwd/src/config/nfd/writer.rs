//! Collects the lines of a router.yaml, each with the line of nfd.conf that it is for.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use pitstop_text::info::{Mistake, Node};

struct Section {
    key: &'static str,
    line: usize,
    /// What stands on the key's own line.
    value: String,
    entries: Vec<(String, usize)>,
}

pub(super) struct Writer {
    folder: PathBuf,
    sections: Vec<Section>,
    pub(super) warnings: Vec<Mistake>,
}

/// A value as YAML, in quotes unless it is plainly safe.
pub(super) fn quoted(value: &str) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "/._-=".contains(c);
    let is_plain = value.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '/')
        && value.chars().all(is_safe)
        && !["null", "true", "false"].contains(&value.to_ascii_lowercase().as_str());
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\U{:08x}", u32::from(c)),
    };
    if is_plain {
        value.to_owned()
    } else {
        format!("\"{}\"", String::from_iter(value.chars().map(escaped)))
    }
}

pub(super) fn list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    format!("[{}]", Vec::from_iter(items.into_iter().map(|item| quoted(item.as_ref()))).join(", "))
}

pub(super) fn child<'a>(section: &'a Node, key: &str) -> Option<&'a Node> {
    section.children.iter().rfind(|node| node.key == key)
}

pub(super) fn is_on(section: &Node, key: &str, default: bool) -> Result<bool, Mistake> {
    child(section, key).map_or(Ok(default), |node| match node.value.as_str() {
        "yes" => Ok(true),
        "no" => Ok(false),
        other => Err((node.line, format!("{}.{key}: {other:?} is not yes or no", section.key))),
    })
}

pub(super) fn number(section: &Node, key: &str, default: u32) -> Result<u32, Mistake> {
    child(section, key).map_or(Ok(default), |node| {
        let cause = format!("{}.{key}: {:?} is not a whole number", section.key, node.value);
        node.value.parse().map_err(|_| (node.line, cause))
    })
}

/// The line of a key, or else of its section.
pub(super) fn line_of(section: &Node, key: &str) -> usize {
    child(section, key).unwrap_or(section).line
}

impl Writer {
    pub(super) fn new(file: &Path) -> Self {
        let folder = file.parent().map(Path::to_owned).unwrap_or_default();
        Self { folder, sections: Vec::new(), warnings: Vec::new() }
    }

    /// The path of a file that the config names, which holds wherever the YAML is saved.
    pub(super) fn beside_config(&self, typed: &str) -> String {
        absolute(&self.folder.join(typed))
    }

    fn section(&mut self, key: &'static str, line: usize) -> &mut Section {
        let at = self.sections.iter().position(|section| section.key == key).unwrap_or_else(|| {
            self.sections.push(Section { key, line, value: String::new(), entries: Vec::new() });
            self.sections.len() - 1
        });
        &mut self.sections[at]
    }

    pub(super) fn open(&mut self, key: &'static str, line: usize) {
        self.section(key, line);
    }

    pub(super) fn set(&mut self, key: &'static str, value: impl Display, line: usize) {
        self.section(key, line).value = format!(" {value}");
    }

    /// Adds a line under a key.
    pub(super) fn add(&mut self, key: &'static str, entry: String, line: usize) {
        self.section(key, line).entries.push((entry, line));
    }

    pub(super) fn warn(&mut self, node: &Node, warning: String) {
        self.warnings.push((node.line, warning));
    }

    pub(super) fn lacks(&mut self, path: &str, node: &Node) {
        self.warn(node, format!("{path}{} is ignored: Pitstop has no such setting", node.key));
    }

    /// Warns of each key of `section` that is not `known`, or that a later one overrides.
    pub(super) fn knows(&mut self, path: &str, section: &Node, known: &[&str]) {
        for node in &section.children {
            let last = known.contains(&node.key.as_str()).then(|| line_of(section, &node.key));
            match last {
                None => self.lacks(path, node),
                Some(last) if last == node.line => {}
                Some(last) => {
                    self.warn(node, format!("{path}{} is set again on line {last}", node.key))
                }
            }
        }
    }

    pub(super) fn yaml(&self) -> (String, Vec<usize>) {
        let (mut text, mut lines) = (String::new(), Vec::new());
        for Section { key, line, value, entries } in &self.sections {
            let value = if entries.is_empty() && value.is_empty() { " {}" } else { value };
            text += &format!("{key}:{value}\n");
            entries.iter().for_each(|(entry, _)| text += &format!("  {entry}\n"));
            lines.push(*line);
            lines.extend(entries.iter().map(|(_, line)| line));
        }
        (text, lines)
    }
}

pub(super) fn absolute(path: &Path) -> String {
    quoted(&std::path::absolute(path).as_deref().unwrap_or(path).to_string_lossy())
}
