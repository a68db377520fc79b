//! Walks an XML file's elements.

use anyhow::{Context, bail, ensure};
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::{self, BytesStart};

use super::text::Text;

const MAX_DEPTH: usize = 64;

pub(super) enum Event {
    Open {
        attributes: HashMap<String, String>,
        offset: usize,
    },
    /// The text is empty for an element that has others in it.
    Close {
        text: String,
    },
}

/// Shows `visit` each event, with the names from the root to its element. Errors gain their line.
pub(super) fn walk(
    text: &Text<'_>,
    mut visit: impl FnMut(&[String], Event) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut reader = Reader::from_str(text.whole);
    reader.config_mut().expand_empty_elements = true;
    let (mut path, mut text_start) = (Vec::new(), None);
    let mut read = || loop {
        let before = reader.buffer_position() as usize;
        match reader.read_event()? {
            events::Event::Start(tag) => {
                ensure!(path.len() < MAX_DEPTH, "elements nest more than {MAX_DEPTH} deep");
                path.push(name_of(&tag));
                let offset = reader.buffer_position() as usize;
                text_start = Some(offset);
                visit(&path, Event::Open { attributes: attributes(&tag)?, offset })?;
            }
            events::Event::End(_) if !path.is_empty() => {
                let raw = text_start.take().and_then(|start| text.whole.get(start..before));
                visit(&path, Event::Close { text: content(raw.unwrap_or("")) })?;
                path.pop();
            }
            events::Event::Eof if path.is_empty() => return Ok(()),
            events::Event::Eof => bail!("the file is cut off"),
            _ => {}
        }
    };
    read().with_context(|| text.line_at(reader.buffer_position() as usize))
}

fn attributes(tag: &BytesStart<'_>) -> anyhow::Result<HashMap<String, String>> {
    // Checking for repeats takes quadratic time.
    let mut attributes = tag.attributes();
    let read = attributes.with_checks(false).map(|attribute| {
        let attribute = attribute?;
        let name = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
        Ok((name, content(&String::from_utf8_lossy(&attribute.value))))
    });
    read.collect()
}

/// Text with its entities resolved and its white space collapsed.
pub(super) fn content(raw: &str) -> String {
    let raw = raw.trim();
    let text = match raw.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>")) {
        Some(literal) => literal.into(),
        None => quick_xml::escape::unescape(raw).unwrap_or(raw.into()),
    };
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The name of the outermost element.
pub(super) fn root(text: &Text<'_>) -> Option<String> {
    let start = Some(text.whole.trim_start()).filter(|start| start.starts_with('<'))?;
    let mut reader = Reader::from_str(start);
    loop {
        match reader.read_event().ok()? {
            events::Event::Start(tag) | events::Event::Empty(tag) => return Some(name_of(&tag)),
            events::Event::Eof => return None,
            _ => {}
        }
    }
}

fn name_of(tag: &BytesStart<'_>) -> String {
    String::from_utf8_lossy(tag.local_name().as_ref()).into_owned()
}
