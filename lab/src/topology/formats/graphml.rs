//! GraphML, as the Internet Topology Zoo and NetworkX write it.

use anyhow::{Context, bail, ensure};
use foldhash::HashMap;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Builder, Draft, number};
use crate::topology::builder::listed;
use crate::topology::{Link, MAX_LINKS, MAX_NODES, Node};

const MAX_DEPTH: usize = 64;
const MAX_KEYS: usize = 256;

/// A `<key>`, `<node>` or `<edge>`.
#[derive(Default)]
struct Element {
    /// Where it is in the text.
    offset: usize,
    attributes: HashMap<String, String>,
    /// The text of each `<data>` by its key's id, or of `<default>` under an empty id.
    data: HashMap<String, String>,
}

impl Element {
    fn attribute(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", String::as_str)
    }

    /// Its values and those that it has by default, each with its key's name.
    fn values<'a>(&'a self, keys: &'a [Element], kind: &str) -> Vec<(&'a str, &'a str)> {
        let value = |key: &'a Element| {
            let default = key.data.get("").filter(|_| key.attribute("for") == kind);
            let value = self.data.get(key.attribute("id")).or(default)?;
            Some((key.attribute("attr.name"), value.as_str()))
        };
        keys.iter().filter_map(value).filter(|(n, v)| !n.is_empty() && !v.is_empty()).collect()
    }
}

/// Keys, nodes and edges.
type Document = [Vec<Element>; 3];

pub(super) fn read(text: &str, builder: &mut Builder) -> anyhow::Result<()> {
    let line = |offset: usize| {
        format!("line {}", 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
    };
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let [keys, nodes, edges] =
        parse(&mut reader).with_context(|| line(reader.buffer_position() as usize))?;

    let (mut places, mut renamed) = (HashMap::default(), Vec::new());
    for node in &nodes {
        let place =
            add_node(node, &keys, &mut renamed, builder).with_context(|| line(node.offset))?;
        let id = node.attribute("id");
        ensure!(
            places.insert(id, place).is_none(),
            "{}: the id {id:?} is taken",
            line(node.offset)
        );
    }
    if !renamed.is_empty() {
        builder.note(format!("Repeated labels got their node's id: {}.", listed(renamed.iter())));
    }
    for edge in &edges {
        add_edge(edge, &keys, &places, builder).with_context(|| line(edge.offset))?;
    }
    Ok(())
}

fn parse(reader: &mut Reader<&[u8]>) -> anyhow::Result<Document> {
    let mut document = Document::default();
    // For each open tag, the list that it went into.
    let mut open: Vec<Option<usize>> = Vec::new();
    loop {
        let tag = match reader.read_event()? {
            Event::Start(tag) => tag,
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Eof if open.is_empty() => return Ok(document),
            Event::Eof => bail!("the file is cut off"),
            _ => continue,
        };
        let name = tag.local_name();
        ensure!(!open.is_empty() || name.as_ref() == b"graphml", "the XML is not GraphML");
        ensure!(open.len() < MAX_DEPTH, "elements nest more than {MAX_DEPTH} deep");
        if matches!(name.as_ref(), b"data" | b"default") {
            let key = attributes(&tag)?.remove("key").unwrap_or_default();
            let value = content(&reader.read_text(tag.name())?);
            if let Some(owner) = open.last().and_then(|&list| document[list?].last_mut()) {
                owner.data.insert(key, value);
            }
            continue;
        }
        let lists = [("key", MAX_KEYS), ("node", MAX_NODES), ("edge", MAX_LINKS)];
        let list = lists.iter().position(|(kind, _)| kind.as_bytes() == name.as_ref());
        if let Some(list) = list {
            let (kind, most) = lists[list];
            ensure!(document[list].len() < most, "a topology has at most {most} {kind}s");
            let (offset, attributes) = (reader.buffer_position() as usize, attributes(&tag)?);
            document[list].push(Element { offset, attributes, ..Element::default() });
        }
        open.push(list);
    }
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
fn content(raw: &str) -> String {
    let raw = raw.trim();
    let text = match raw.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>")) {
        Some(literal) => literal.into(),
        None => quick_xml::escape::unescape(raw).unwrap_or(raw.into()),
    };
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn add_node(
    element: &Element,
    keys: &[Element],
    renamed: &mut Vec<String>,
    builder: &mut Builder,
) -> anyhow::Result<usize> {
    let id = element.attribute("id");
    let (mut name, mut x, mut y) = (id.to_owned(), None, None);
    for (key, value) in element.values(keys, "node") {
        match key.to_ascii_lowercase().as_str() {
            "label" | "name" => name = value.to_owned(),
            "longitude" | "lon" | "x" => x = number(value),
            "latitude" | "lat" | "y" => y = number(value),
            "id" => {}
            _ => builder.ignore(&format!("node {key}")),
        }
    }
    if builder.find(&name).is_some() {
        while !id.is_empty() && builder.find(&name).is_some() {
            name = format!("{name}-{id}");
        }
        renamed.push(name.clone());
    }
    builder.add_node(Node { position: x.zip(y), ..Node::new(name) })
}

fn add_edge(
    element: &Element,
    keys: &[Element],
    places: &HashMap<&str, usize>,
    builder: &mut Builder,
) -> anyhow::Result<()> {
    let end = |side| {
        let id = element.attribute(side);
        places.get(id).copied().with_context(|| format!("the edge's {side} {id:?} is not a node"))
    };
    let mut draft = Draft::new(Link::new(end("source")?, end("target")?));
    for (key, value) in element.values(keys, "edge") {
        let is_read = match key {
            "id" | "key" | "LinkSpeed" | "LinkSpeedUnits" => true,
            "LinkSpeedRaw" => draft.set("bandwidth", &format!("{value}bps")).is_ok(),
            // A number whose unit only its author knows is no reason to refuse the graph.
            _ => draft.set(key, value).unwrap_or(false),
        };
        if !is_read {
            builder.ignore(&format!("link {key}"));
        }
    }
    draft.add_to(builder)
}
