//! An object on each line. Its values are the columns of a table, named by paths such as
//! `request.uri`.

use std::borrow::Cow;
use std::fmt;

use anyhow::{Context, ensure};
use foldhash::{HashMap, HashSet};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::line::{after_syslog, content, is_comment};
use super::table::Columns;
use crate::trace::lines::{Lines, SampleLine};
use crate::trace::options::TraceOptions;
use crate::trace::reader::{Entry, Format, Reader, Reading, Sign, Skip, Step, Takes};

const MAX_DEPTH: usize = 8;
const MAX_COLUMNS: usize = 1000;

pub(super) static FORMAT: Format = Format {
    name: "jsonl",
    aliases: &["json", "ndjson", "json-lines", "caddy", "traefik"],
    about: "JSON Lines, such as the logs of nginx, Caddy and Traefik",
    item: "a JSON object",
    sign: Sign::Lines(|sample| {
        let lines = content(sample);
        let is_object = |(_, line): &&SampleLine<'_>| walk_line(line, &|_| false, &mut |_, _| {});
        !lines.is_empty() && lines.iter().filter(is_object).count() * 3 >= lines.len()
    }),
    takes: Takes::Columns,
    open: |sample, options| Ok(Box::new(Objects::new(sample, options)?)),
};

struct Objects {
    columns: Columns,
    /// The column of each path that is read.
    places: HashMap<String, usize>,
    /// The objects that those paths lead through.
    parents: HashSet<String>,
    cells: Vec<String>,
}

impl Objects {
    fn new(sample: &[SampleLine<'_>], options: &TraceOptions) -> anyhow::Result<Self> {
        let (mut names, mut places, mut rows) = (Vec::new(), HashMap::default(), Vec::new());
        let content = content(sample);
        for (_, line) in &content {
            let mut row = Vec::new();
            walk_line(line, &|_| true, &mut |path, value| {
                if names.len() < MAX_COLUMNS && !places.contains_key(path) {
                    places.insert(path.to_owned(), names.len());
                    names.push(path.to_owned());
                }
                if let Some(&place) = places.get(path) {
                    row.resize(row.len().max(place + 1), String::new());
                    row[place] = text_of(value).into_owned();
                }
            });
            rows.push(row);
        }
        let place = || format!("line {}", content.first().map_or(1, |(number, _)| *number));
        ensure!(!names.is_empty(), "{}: this is not a JSON object with values", place());
        let columns = Columns::choose(names, &rows, options).with_context(place)?;
        places.retain(|_, place| columns.uses(*place));
        let parents = places
            .keys()
            .flat_map(|path| path.match_indices('.').map(|(dot, _)| path[..dot].to_owned()));
        let cells = vec![String::new(); columns.names().len()];
        Ok(Self { parents: parents.collect(), columns, places, cells })
    }
}

impl Reader for Objects {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        let Some(line) = lines.next()? else { return Ok(Step::End) };
        if is_comment(line) {
            return Ok(Step::Skip(Skip::Comment));
        }
        let Self { columns, places, parents, cells } = self;
        places.values().for_each(|&place| cells[place].clear());
        let is_object = walk_line(line, &|path| parents.contains(path), &mut |path, value| {
            if let Some(&place) = places.get(path) {
                cells[place].replace_range(.., &text_of(value));
            }
        });
        if !is_object {
            return Ok(Step::Skip(Skip::Malformed));
        }
        columns.read(|index| cells[index].as_bytes(), entry)
    }

    fn reading(&self) -> Reading {
        self.columns.reading()
    }

    fn has_unreliable_sizes(&self) -> bool {
        self.columns.has_sizes()
    }
}

type Visit<'v> = dyn FnMut(&str, &str) + 'v;

/// Shows `visit` the path and JSON of each value, going into the objects that `enters` picks.
/// False if the line is not an object.
fn walk_line(line: &[u8], enters: &dyn Fn(&str) -> bool, visit: &mut Visit<'_>) -> bool {
    let line = after_syslog(line);
    // nginx passes on whatever bytes a client sent. As Latin-1 they stay apart.
    let as_latin_1 = || line.iter().map(|&byte| char::from(byte)).collect();
    let text = str::from_utf8(line).map_or_else(|_| Cow::Owned(as_latin_1()), Cow::Borrowed);
    walk(&text, &mut String::new(), 1, enters, visit)
}

fn walk(
    json: &str,
    path: &mut String,
    depth: usize,
    enters: &dyn Fn(&str) -> bool,
    visit: &mut Visit<'_>,
) -> bool {
    let Ok(Members(members)) = serde_json::from_str(json) else { return false };
    let start = path.len();
    for (name, value) in members {
        path.truncate(start);
        path.push_str(&text_of(name.get()));
        if !value.get().starts_with('{') {
            visit(path, value.get());
        } else if depth < MAX_DEPTH && enters(path) {
            path.push('.');
            walk(value.get(), path, depth + 1, enters, visit);
        }
    }
    true
}

/// A number keeps its digits. A list of one, as Caddy has for each header, is its item.
fn text_of(json: &str) -> Cow<'_, str> {
    match json.as_bytes() {
        b"null" => "".into(),
        [b'"', inside @ .., b'"'] if !inside.contains(&b'\\') => json[1..json.len() - 1].into(),
        [b'"', ..] => serde_json::from_str::<String>(json).map_or(json.into(), Cow::Owned),
        [b'[', ..] => match serde_json::from_str::<Vec<&RawValue>>(json).as_deref() {
            Ok([]) => "".into(),
            Ok([only]) if !only.get().starts_with('[') => text_of(only.get()),
            _ => json.into(),
        },
        _ => json.into(),
    }
}

/// An object's names and values, not yet parsed.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::with_capacity(32)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
