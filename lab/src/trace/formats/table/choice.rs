//! Gives each role its column: by the user's choice, or by a header that the values bear out.

use anyhow::{bail, ensure};

use super::roles::{
    CLIENT, COUNT, DATE, DIALECTS, Dialect, FETCH_TIME, HOST, KEY, METHOD, QUERY, ROLES, STATUS,
    TIME, likeness, plain,
};
use super::{Columns, Field};
use crate::trace::formats::http;
use crate::trace::options::{Column, TraceOptions};
use crate::trace::values::is_missing;

/// The first rows of the table. With none, every header is believed.
#[derive(Clone, Copy)]
struct Rows<'a>(&'a [Vec<String>]);

impl<'a> Rows<'a> {
    fn values(self, index: usize) -> impl Iterator<Item = &'a [u8]> + Clone {
        let cells = self.0.iter().filter_map(move |row| row.get(index));
        cells.map(String::as_bytes).filter(|cell| !is_missing(cell))
    }

    /// Whether `fits` holds for at least half of a column's values.
    fn mostly(self, index: usize, fits: impl Fn(&[u8]) -> bool) -> bool {
        let values = self.values(index);
        let fitting = values.clone().filter(|value| fits(value)).count();
        self.0.is_empty() || (fitting > 0 && fitting * 2 >= values.count())
    }
}

fn is_status(value: &[u8]) -> bool {
    (100..600).contains(&http::status(value))
}

fn is_request_line(value: &[u8]) -> bool {
    let (method, url) = http::request_line(value);
    http::is_method(method) && is_url(url)
}

fn is_url(value: &[u8]) -> bool {
    value.starts_with(b"/") || memchr::memmem::find(value, b"://").is_some()
}

impl Columns {
    pub(in crate::trace::formats) fn choose(
        names: Vec<String>,
        rows: &[Vec<String>],
        options: &TraceOptions,
    ) -> anyhow::Result<Self> {
        let has = |header: &&str| names.iter().any(|name| name == header);
        let dialect = DIALECTS.iter().find(|dialect| dialect.sign.iter().all(has));
        let notes =
            Vec::from_iter(dialect.map(|it| format!("The columns are those of {}.", it.name)));
        let (rows, fields, warnings) = (Rows(rows), Default::default(), Vec::new());
        let mut columns =
            Self { names, fields, places: Vec::new(), has_request_lines: false, notes, warnings };
        let choices = options.columns();
        for (role, choice) in choices.iter().enumerate() {
            if let Some(choice) = choice {
                columns.assign(role, columns.named(role, choice)?);
            }
        }
        for role in (0..ROLES.len()).filter(|&role| choices[role].is_none()) {
            match dialect.and_then(|dialect| columns.of_dialect(dialect, role)) {
                Some(field) => columns.fields[role] = Some(field),
                None if dialect.is_some_and(|dialect| dialect.lacks.contains(&role)) => {}
                None => columns.assign_by_header(role, rows)?,
            }
            ensure!(columns.has(KEY), lacks_key_column(&columns.names));
        }
        let Some(key) = columns.fields[KEY] else { bail!(lacks_key_column(&columns.names)) };
        columns.has_request_lines = !rows.0.is_empty() && rows.mostly(key.index, is_request_line);
        columns.pair_date(rows);
        columns.warn_of_unheaded(rows, &choices);
        let placed = |(role, field): (usize, &Option<Field>)| Some((role, field.as_ref()?.index));
        columns.places = columns.fields.iter().enumerate().filter_map(placed).collect();
        Ok(columns)
    }

    fn assign(&mut self, role: usize, index: Option<usize>) {
        let field = |index: usize| Field { index, unit: ROLES[role].unit(&self.names[index]) };
        self.fields[role] = index.map(field);
    }

    fn named(&self, role: usize, choice: &Column) -> anyhow::Result<Option<usize>> {
        let (names, flag) = (&self.names, format!("--{}-column", ROLES[role].name));
        match choice {
            &Column::Number(number) => {
                let count = names.len();
                ensure!((1..=count).contains(&number), "{flag} must be from 1 to {count}");
                Ok(Some(number - 1))
            }
            Column::Name(name) if name.eq_ignore_ascii_case("none") => Ok(None),
            Column::Name(wanted) => {
                let found = self.best(role, |index| likeness(&names[index], wanted))?;
                ensure!(
                    found.is_some(),
                    "{flag}: no column is headed {wanted:?}; the headers are {:?}",
                    shown(names, 60)
                );
                Ok(found)
            }
        }
    }

    fn of_dialect(&self, dialect: &Dialect, role: usize) -> Option<Field> {
        let mut headers = dialect.columns.iter().filter(|(its_role, _)| *its_role == role);
        let index = headers.find_map(|(_, header)| self.names.iter().position(|n| n == header))?;
        let unit = (role == FETCH_TIME).then_some(dialect.fetch_unit);
        (!self.uses(index)).then_some(Field { index, unit })
    }

    fn assign_by_header(&mut self, role: usize, rows: Rows<'_>) -> anyhow::Result<()> {
        let rank = |index: usize| {
            let header = plain(&self.names[index]);
            // Otherwise it is the request's number.
            let is_other = header == "request" && !rows.mostly(index, |v| v.contains(&b'/'));
            ROLES[role].rank(&header).filter(|_| !self.uses(index) && !is_other)
        };
        let doubt = |index| self.doubt(role, index, rows);
        let found = self.best(role, |index| rank(index).filter(|_| doubt(index).is_none()))?;
        let doubted = (0..self.names.len()).find_map(|i| Some((i, rank(i).and(doubt(i))?)));
        if let (None, Some((index, cause))) = (found, doubted) {
            self.warnings.push(format!(
                "The column {:?} was ignored: {cause}. --{}-column uses it, or with `none` ends \
                 this warning.",
                self.name(index),
                ROLES[role].name
            ));
        }
        self.assign(role, found);
        Ok(())
    }

    /// Why a column may not hold what its header says.
    fn doubt(&self, role: usize, index: usize, rows: Rows<'_>) -> Option<&'static str> {
        let header = plain(&self.names[index]);
        let has_urls = || {
            let is_one = |value: &[u8]| is_url(value) || is_request_line(value);
            self.fields[KEY].is_some_and(|key| rows.mostly(key.index, is_one))
        };
        match role {
            METHOD if !rows.mostly(index, http::is_method) => {
                Some("its values are not like GET, SET or READ, so every row counts")
            }
            STATUS if !rows.mostly(index, is_status) => {
                Some("its values are not HTTP statuses, so every row counts")
            }
            COUNT if header != "opcount" => {
                Some("each row counts once, since totals would not give the order of the requests")
            }
            HOST | QUERY if !header.contains("uri") && !has_urls() => {
                Some("the keys are not URLs, so it is not part of them")
            }
            // As in the NASA and WorldCup logs.
            HOST if header == "host" && !self.has(CLIENT) => {
                Some("it could name the site or the client, which --client-column would say")
            }
            _ => None,
        }
    }

    /// The column with the lowest rank. Two with the same are an error.
    fn best(
        &self,
        role: usize,
        rank: impl Fn(usize) -> Option<usize>,
    ) -> anyhow::Result<Option<usize>> {
        let mut ranked: Vec<_> =
            (0..self.names.len()).filter_map(|i| Some((rank(i)?, i))).collect();
        ranked.sort_unstable();
        match ranked[..] {
            [(best, a), (next, b), ..] if best == next => bail!(
                "both {:?} (column {}) and {:?} (column {}) could be the {role}; \
                 choose with --{role}-column",
                self.names[a],
                a + 1,
                self.names[b],
                b + 1,
                role = ROLES[role].name
            ),
            _ => Ok(ranked.first().map(|&(_, index)| index)),
        }
    }

    fn pair_date(&mut self, rows: Rows<'_>) {
        let is_clock = |value: &[u8]| value.iter().take(3).any(|&byte| byte == b':');
        let is_date = |name: &String| matches!(plain(name).as_str(), "date" | "datelocal");
        let is_iso = |value: &[u8]| value.len() == 10 && b"-/".contains(&value[4]);
        if self.fields[TIME].is_some_and(|time| rows.mostly(time.index, is_clock)) {
            let index = self.names.iter().position(is_date);
            let index = index.filter(|&index| !self.uses(index) && rows.mostly(index, is_iso));
            self.fields[DATE] = index.map(|index| Field { index, unit: None });
        }
    }

    /// Names a column of methods or statuses that no header gave away.
    fn warn_of_unheaded(&mut self, rows: Rows<'_>, choices: &[Option<&Column>]) {
        let are_methods = |index| rows.mostly(index, |v| v.len() > 1 && http::is_method(v));
        let are_statuses = |index| {
            let has_failures = rows.values(index).any(|value| http::status(value) != 200);
            rows.values(index).all(is_status)
                && rows.mostly(index, |v| http::status(v) == 200)
                && has_failures
        };
        let signs: [(usize, &dyn Fn(usize) -> bool); 2] =
            [(METHOD, &are_methods), (STATUS, &are_statuses)];
        for (role, fits) in signs {
            let is_settled = self.has(role) || choices[role].is_some() || rows.0.is_empty();
            let found = (0..self.names.len()).find(|&i| !is_settled && !self.uses(i) && fits(i));
            self.warnings.extend(found.map(|index| {
                format!(
                    "Column {number} looks like the {role} and was ignored, so every row counts. \
                     --{role}-column {number} uses it.",
                    number = index + 1,
                    role = ROLES[role].name
                )
            }));
        }
    }
}

fn shown(names: &[String], most: usize) -> Vec<String> {
    names.iter().take(most).map(|name| name.chars().take(40).collect()).collect()
}

pub(in crate::trace::formats) fn lacks_key_column(names: &[String]) -> String {
    format!(
        "none of the columns {:?} is headed key, url, name, id or the like; \
         give --key-column with a header or a number from 1",
        shown(names, 20)
    )
}
