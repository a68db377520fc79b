//! Results as CSV files: a line for each observation, and numbers as numbers.

use std::borrow::Cow;
use std::io::{self, Write};

use pitstop_cs::Capacity;
use pitstop_text::printable;

use super::measure::{self, Measure};
use super::quantity::{Unit, magnitude};
use super::{Results, Row, consumers, plain};

/// Makes a file, or `None` if it would have no line.
type Maker = fn(&Results) -> io::Result<Option<Vec<u8>>>;

/// The files that go with results.csv.
pub(crate) const TIDY_FILES: [(&str, Maker); 8] = [
    ("summary.csv", summary),
    ("groups.csv", groups),
    ("routers.csv", routers),
    ("links.csv", links),
    ("events.csv", events),
    ("timelines.csv", timelines),
    ("group_timelines.csv", group_timelines),
    ("router_series.csv", router_series),
];
/// How each of them begins.
pub(crate) const TIDY_START: &str = "policy,label,capacity,capacity_entries,";

impl Results {
    /// What a results folder has as `file`, such as `routers.csv`. `None` if it has no such file.
    pub fn csv_file(&self, file: &str) -> io::Result<Option<Vec<u8>>> {
        if file == "results.csv" {
            let mut csv = Vec::new();
            return self.write_csv(&mut csv).map(|()| Some(csv));
        }
        TIDY_FILES.iter().find(|(name, _)| *name == file).map_or(Ok(None), |(_, make)| make(self))
    }
}

/// A header, and a run's cell under it.
type Column<'a> = (String, Box<dyn Fn(&Row) -> String + 'a>);

fn column<'a>(header: &str, cell: impl Fn(&Row) -> String + 'a) -> Column<'a> {
    (header.to_owned(), Box::new(cell))
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn entries_and_bytes(capacity: Option<Capacity>) -> [String; 2] {
    match capacity {
        Some(Capacity::Entries(entries)) => [entries.to_string(), String::new()],
        bytes => [String::new(), or_blank(bytes.map(Capacity::limit))],
    }
}

impl Results {
    /// What results.csv holds: a line for each run.
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let chosen = self.chosen_measures();
        let figures = |measures: &'static [Measure]| {
            let is_chosen = |m: &&Measure| chosen.as_ref().is_none_or(|all| all.contains(m));
            measures.iter().filter(is_chosen).map(|m| column(m.key, |row| or_blank(m.of(row))))
        };
        // Columns keep the places that they had in the release that brought them.
        let mut columns = vec![
            column("policy", |row| row.policy.clone()),
            column("capacity", |row| row.capacity.to_string()),
            column("seed", |row| row.seed.to_string()),
        ];
        columns.extend(figures(&measure::ALL[..26]));
        columns.push(column("following", |row| or_blank(row.following.as_ref())));
        columns.push(column("flags", |row| row.flags.join("; ")));
        columns.push(column("parameters", |row| row.parameters.clone()));
        columns.extend(self.swept_columns());
        columns.push(column("label", |row| row.shown_as().to_owned()));
        columns.extend(figures(&measure::ALL[26..32]));
        columns.extend(capacity_columns());
        columns.push(column("flagged", |row| (!row.flags.is_empty()).to_string()));
        columns.push(column("request_log", |row| or_blank(row.request_log.as_ref())));
        columns.extend(self.quantity_columns());
        columns.extend(figures(&measure::ALL[32..]));

        let mut sheet = Sheet::new(columns, &[])?;
        self.chosen_runs().try_for_each(|row| sheet.add(row, [[]]))?;
        out.write_all(&sheet.into_bytes()?)
    }

    fn swept_columns(&self) -> impl Iterator<Item = Column<'_>> {
        let typed = |name| column(name, move |row| or_blank(row.variant.get(name).map(plain)));
        self.swept().into_iter().map(typed)
    }

    /// A column of numbers for each swept setting that is not one already.
    fn quantity_columns(&self) -> impl Iterator<Item = Column<'_>> {
        self.swept().into_iter().filter_map(|name| {
            let values = || self.results.iter().filter_map(|row| row.variant.get(name));
            let unit = Unit::shared_by(values()).filter(|_| !values().all(|it| it.is_number()))?;
            let number = move |row: &Row| or_blank(row.variant.get(name).and_then(magnitude));
            Some(column(&format!("{name}_{}", unit.suffix()), number))
        })
    }

    /// What says which policy and setting a line is of, in a file with the headers `own`.
    fn setting_columns(&self, own: &[&str]) -> Vec<Column<'_>> {
        let mut columns = vec![
            column("policy", |row| row.policy.clone()),
            column("label", |row| row.shown_as().to_owned()),
            column("capacity", |row| row.capacity.to_string()),
        ];
        columns.extend(capacity_columns());
        for (header, cell) in self.swept_columns().chain(self.quantity_columns()) {
            let prefix = if own.contains(&header.as_str()) { "swept." } else { "" };
            columns.push((format!("{prefix}{header}"), cell));
        }
        columns
    }

    /// A sheet whose lines are of one run each.
    fn sheet_of_runs(&self, own: &str) -> io::Result<Sheet<'_>> {
        let own: Vec<_> = own.split_whitespace().collect();
        let mut columns = self.setting_columns(&own);
        columns.push(column("seed", |row| row.seed.to_string()));
        columns.push(column("flagged", |row| (!row.flags.is_empty()).to_string()));
        Sheet::new(columns, &own)
    }
}

fn capacity_columns<'a>() -> [Column<'a>; 3] {
    let part = |at: usize| move |row: &Row| entries_and_bytes(Some(row.capacity))[at].clone();
    [
        column("capacity_entries", part(0)),
        column("capacity_bytes", part(1)),
        column("capacity_share", |row| or_blank(row.capacity_share)),
    ]
}

/// A file in the making. Each line has a run's `columns`, and then cells of its own.
struct Sheet<'a> {
    columns: Vec<Column<'a>>,
    csv: csv::Writer<Vec<u8>>,
    has_lines: bool,
}

impl<'a> Sheet<'a> {
    fn new(columns: Vec<Column<'a>>, own: &[&str]) -> io::Result<Self> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        let headers = columns.iter().map(|column| column.0.as_str()).chain(own.iter().copied());
        csv.write_record(headers.map(|header| inert(header).into_owned()))?;
        Ok(Self { columns, csv, has_lines: false })
    }

    fn add(
        &mut self,
        run: &Row,
        lines: impl IntoIterator<Item = impl AsRef<[String]>>,
    ) -> io::Result<()> {
        let shared: Vec<_> = self.columns.iter().map(|it| inert(&it.1(run)).into_owned()).collect();
        for line in lines {
            shared.iter().try_for_each(|cell| self.csv.write_field(cell))?;
            line.as_ref().iter().try_for_each(|cell| self.csv.write_field(&*inert(cell)))?;
            self.csv.write_record(None::<&str>)?;
            self.has_lines = true;
        }
        Ok(())
    }

    fn into_bytes(self) -> io::Result<Vec<u8>> {
        self.csv.into_inner().map_err(csv::IntoInnerError::into_error)
    }

    fn unless_empty(self) -> io::Result<Option<Vec<u8>>> {
        self.has_lines.then(|| self.into_bytes()).transpose()
    }
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
pub(crate) fn inert(cell: &str) -> Cow<'_, str> {
    let cell = printable(cell);
    let is_number = || cell.parse::<f64>().is_ok_and(f64::is_finite);
    if cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number() {
        return format!("'{cell}").into();
    }
    cell
}

fn summary(results: &Results) -> io::Result<Option<Vec<u8>>> {
    let own = ["group", "measure", "mean", "ci95", "runs"];
    let (mut sheet, parts) =
        (Sheet::new(results.setting_columns(&own), &own)?, results.by_consumers());
    for (name, part) in
        [("", results)].into_iter().chain(parts.iter().map(|it| (it.name, &it.results)))
    {
        for group in part.summary() {
            let Some(run) = group.trusted.first() else { continue };
            let lines = measure::ALL.iter().filter_map(|measure| {
                let (estimate, runs) = (group.estimate(measure)?, group.trusted.len());
                let (mean, ci95) = (estimate.mean.to_string(), or_blank(estimate.ci95));
                Some([name.into(), measure.key.into(), mean, ci95, runs.to_string()])
            });
            sheet.add(run, lines)?;
        }
    }
    sheet.unless_empty()
}

fn groups(results: &Results) -> io::Result<Option<Vec<u8>>> {
    let mut sheet = results.sheet_of_runs(&format!("group {}", consumers::MEASURES))?;
    for part in results.by_consumers() {
        for run in &part.results.results {
            let figures = measure::listed(consumers::MEASURES).map(|it| or_blank(it.of(run)));
            sheet.add(run, [Vec::from_iter([part.name.to_owned()].into_iter().chain(figures))])?;
        }
    }
    sheet.unless_empty()
}

/// A file with the `lines` of each run.
fn of_each_run<'a, Lines: Iterator<Item: AsRef<[String]>>>(
    results: &'a Results,
    headers: &str,
    lines: impl Fn(&'a Row) -> Lines,
) -> io::Result<Option<Vec<u8>>> {
    let mut sheet = results.sheet_of_runs(headers)?;
    results.results.iter().try_for_each(|run| sheet.add(run, lines(run)))?;
    sheet.unless_empty()
}

fn routers(results: &Results) -> io::Result<Option<Vec<u8>>> {
    let headers = "router router_capacity_entries router_capacity_bytes hits misses aggregated \
        insertions evictions hit_ratio";
    of_each_run(results, headers, |run| {
        run.routers.iter().map(|it| {
            let counts = [it.hits, it.misses, it.aggregated, it.insertions, it.evictions];
            let mut cells = vec![it.name.clone()];
            cells.extend(entries_and_bytes(it.capacity));
            cells.extend(counts.map(|count| count.to_string()));
            cells.push(or_blank(it.hit_ratio));
            cells
        })
    })
}

fn links(results: &Results) -> io::Result<Option<Vec<u8>>> {
    of_each_run(results, "from to packets bytes", |run| {
        let links = run.links.iter();
        links.map(|it| {
            [it.from.clone(), it.to.clone(), it.packets.to_string(), it.bytes.to_string()]
        })
    })
}

fn events(results: &Results) -> io::Result<Option<Vec<u8>>> {
    of_each_run(results, "event seconds requests", |run| {
        run.events
            .iter()
            .map(|it| [it.label.clone(), it.seconds.to_string(), it.requests.to_string()])
    })
}

const WINDOW_HEADERS: &str = "requests seconds window_requests has_warmup hit_ratio loss_ratio";

fn window_lines<'a>(results: &'a Results, run: &'a Row) -> impl Iterator<Item = [String; 6]> {
    results.windows(run).map(|window| {
        [
            window.end.requests.to_string(),
            or_blank(window.end.seconds),
            window.requests.to_string(),
            window.has_warmup.to_string(),
            window.end.hit_ratio.to_string(),
            or_blank(window.end.loss_ratio),
        ]
    })
}

fn timelines(results: &Results) -> io::Result<Option<Vec<u8>>> {
    of_each_run(results, WINDOW_HEADERS, |run| window_lines(results, run))
}

fn group_timelines(results: &Results) -> io::Result<Option<Vec<u8>>> {
    let mut sheet = results.sheet_of_runs(&format!("group {WINDOW_HEADERS}"))?;
    for part in results.by_consumers() {
        for run in &part.results.results {
            let named = |cells: [String; 6]| [&[part.name.to_owned()], &cells[..]].concat();
            sheet.add(run, window_lines(&part.results, run).map(named))?;
        }
    }
    sheet.unless_empty()
}

fn router_series(results: &Results) -> io::Result<Option<Vec<u8>>> {
    let headers = "router seconds hit_ratio entries pit_entries link_bits_per_second";
    of_each_run(results, headers, |run| {
        run.routers.iter().flat_map(|router| {
            router.series.iter().map(|point| {
                [
                    router.name.clone(),
                    point.seconds.to_string(),
                    or_blank(point.hit_ratio),
                    point.entries.to_string(),
                    point.pit_entries.to_string(),
                    point.link_bits_per_second.to_string(),
                ]
            })
        })
    })
}
