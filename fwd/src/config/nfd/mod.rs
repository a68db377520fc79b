//! NFD's own config, which is read by turning it into a router.yaml.

mod access;
mod faces;
mod tables;
mod writer;

use std::path::Path;

use pitstop_text::info::{self, Mistake, Node};
use pitstop_text::yaml::{self, Document, FileError};
use pitstop_text::{printable, read_bytes};
use tracing::level_filters::LevelFilter;

use super::error::Error;
use writer::Writer;

const SECTIONS: [&str; 7] =
    ["general", "log", "forwarder", "tables", "face_system", "authorizations", "rib"];

/// What an nfd.conf says.
#[derive(Debug)]
#[non_exhaustive]
pub struct NfdConfig {
    /// As a router.yaml.
    pub yaml: String,
    /// Each names a setting that has no effect here, with its line.
    pub warnings: Vec<String>,
    pub log_level: Option<LevelFilter>,
    /// For each line of `yaml`, the line that it came from.
    lines: Vec<usize>,
}

/// No router.yaml starts with `;`, or with one of NFD's sections and no colon.
fn is_info(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| !line.is_empty() && !line.starts_with('#')).is_some_and(|line| {
        let word = line.split([' ', '\t', '{', ';']).next().unwrap_or_default();
        line.starts_with(';') || SECTIONS.contains(&word)
    })
}

impl NfdConfig {
    /// `None` if the file is not in NFD's format.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        Ok(Source::read(path)?.nfd)
    }

    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self, FileError> {
        let name = path.display();
        let at = |(line, cause): Mistake| match line {
            0 => printable(&format!("{name}: {cause}")).into_owned(),
            _ => printable(&format!("{name}, line {line}: {cause}")).into_owned(),
        };
        let mut writer = Writer::new(path);
        let translated = info::parse(text).and_then(|top| translate(&top, &mut writer));
        let log_level = translated.map_err(|mistake| FileError::new(at(mistake)))?;
        let (yaml, lines) = writer.yaml();
        Ok(Self { yaml, lines, log_level, warnings: writer.warnings.into_iter().map(at).collect() })
    }
}

/// A config file in either format.
pub(super) struct Source {
    pub(super) document: Document,
    pub(super) nfd: Option<NfdConfig>,
}

impl Source {
    /// The file is read once, since it may be a pipe.
    pub(super) fn read(path: &Path) -> Result<Self, FileError> {
        let failed = |cause: pitstop_text::TextError| FileError::new(cause.to_string());
        let (mut bytes, name) =
            (read_bytes(path, yaml::MAX_BYTES).map_err(failed)?, path.display());
        if is_info(&String::from_utf8_lossy(&bytes)) {
            // A comment may be in any code page.
            let lines =
                bytes.split_mut(|&byte| byte == b'\n').filter(|it| str::from_utf8(it).is_err());
            let comments = lines.flat_map(|line| line.iter_mut().skip_while(|byte| **byte != b';'));
            comments.filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'?');
        }
        let text = pitstop_text::decode(path, &bytes, None).map_err(failed)?;
        if !is_info(&text) {
            return Ok(Self { document: Document::new(&name.to_string(), text)?, nfd: None });
        }
        let nfd = NfdConfig::parse(path, &text)?;
        let document = Document::new(&name.to_string(), nfd.yaml.clone())?;
        Ok(Self { document: document.made_from(nfd.lines.clone()), nfd: Some(nfd) })
    }
}

fn translate(top: &[Node], out: &mut Writer) -> Result<Option<LevelFilter>, Mistake> {
    let mut level = None;
    out.open("listen", 0);
    for section in top {
        if top
            .iter()
            .find(|first| first.key == section.key)
            .is_some_and(|it| it.line < section.line)
        {
            return Err((section.line, format!("the section `{}` is there twice", section.key)));
        }
        match section.key.as_str() {
            "general" => access::general(section, out)?,
            "log" => level = log_level(section, out)?,
            "forwarder" => tables::forwarder(section, out),
            "tables" => tables::tables(section, out),
            "face_system" => faces::face_system(section, out)?,
            "authorizations" | "rib" => {}
            _ => out.lacks("", section),
        }
    }
    let section = |key: &str| top.iter().find(|section| section.key == key);
    access::authorizations(section("authorizations"), out)?;
    access::rib(section("rib"), out).map(|()| level)
}

fn log_level(section: &Node, out: &mut Writer) -> Result<Option<LevelFilter>, Mistake> {
    let mut level = None;
    for node in &section.children {
        if node.key != "default_level" {
            out.warn(node, format!("log.{} is ignored: all modules log at one level", node.key));
            continue;
        }
        level = Some(match node.value.to_ascii_lowercase().as_str() {
            "none" | "fatal" => LevelFilter::OFF,
            "all" => LevelFilter::TRACE,
            other => other.parse().map_err(|_| {
                (
                    node.line,
                    "log.default_level: allowed: NONE, ERROR, WARN, INFO, DEBUG, TRACE, ALL".into(),
                )
            })?,
        });
    }
    Ok(level)
}
