//! `ctl cs list` and `ctl pit`. Each page is printed as it comes, so any length takes little memory.

use std::io::{self, BufWriter, Write};

use anyhow::Context;
use pitstop_fwd::control::{CachedPacket, FaceRecord, Page, PageRequest, PendingInterest};
use pitstop_text::printable;
use pitstop_wire::Name;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Session;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Only the names under this prefix
    prefix: Option<Name>,
    /// No more than this many
    #[arg(short = 'n', long)]
    count: Option<usize>,
}

#[derive(Debug, clap::Args)]
pub(super) struct PitArgs {
    #[command(flatten)]
    args: Args,
    #[command(subcommand)]
    spelled_out: Option<SpelledOut>,
}

/// Else `ctl pit list` would ask for the names under `/list`.
#[derive(Debug, clap::Subcommand)]
enum SpelledOut {
    #[command(hide = true)]
    List(Args),
}

trait Row: Serialize + DeserializeOwned {
    const DATASET: &str;
    const HEADER: &str;

    fn name(&self) -> &str;

    fn line(&self) -> String;
}

impl Row for CachedPacket {
    const DATASET: &str = "pitstop/cs";
    const HEADER: &str = " size       age      hits  fresh for  name";

    fn name(&self) -> &str {
        &self.name
    }

    fn line(&self) -> String {
        let (size, age, hits) = (self.size, span(self.age_seconds), self.hits);
        let fresh = if self.fresh_for_seconds > 0.0 {
            span(self.fresh_for_seconds)
        } else {
            "stale".into()
        };
        format!("{size:5}  {age:>8}  {hits:8}  {fresh:>9}  {}", self.name)
    }
}

impl Row for PendingInterest {
    const DATASET: &str = "pitstop/pit";
    const HEADER: &str = "expires in  requests  from faces      to faces        name";

    fn name(&self) -> &str {
        &self.name
    }

    fn line(&self) -> String {
        let left = span(self.in_records.iter().map(|it| it.expires_in_seconds).fold(0.0, f64::max));
        let requests = self.in_records.iter().map(|it| it.requests).fold(0, u64::saturating_add);
        let flags = [(self.can_be_prefix, " CanBePrefix"), (self.must_be_fresh, " MustBeFresh")];
        let flags =
            String::from_iter(flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| *flag));
        let (from, to) = (faces(&self.in_records), faces(&self.out_records));
        format!("{left:>10}  {requests:8}  {from:14}  {to:14}  {}{flags}", self.name)
    }
}

/// As in `257x3,260`.
fn faces(records: &[FaceRecord]) -> String {
    let face = |record: &FaceRecord| {
        let times =
            if record.requests > 1 { format!("x{}", record.requests) } else { String::new() };
        let nack = record.nack.as_ref().map(|reason| format!("(Nack {reason})"));
        format!("{}{times}{}", record.face, nack.unwrap_or_default())
    };
    if records.is_empty() {
        "-".to_owned()
    } else {
        Vec::from_iter(records.iter().map(face)).join(",")
    }
}

fn span(seconds: f64) -> String {
    let units = [(86400.0, "d"), (3600.0, "h"), (60.0, "min")];
    let (size, unit) =
        units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "s"));
    format!("{:.1}{unit}", seconds / size)
}

pub(super) fn store(session: &mut Session, args: Args) -> anyhow::Result<()> {
    list::<CachedPacket>(session, args)
}

pub(super) fn pit(session: &mut Session, given: PitArgs) -> anyhow::Result<()> {
    list::<PendingInterest>(
        session,
        given.spelled_out.map_or(given.args, |SpelledOut::List(args)| args),
    )
}

fn list<R: Row>(session: &mut Session, args: Args) -> anyhow::Result<()> {
    session.needs_pitstop("list of what is cached or pending")?;
    let (prefix, mut out) = (args.prefix.unwrap_or_default(), BufWriter::new(io::stdout().lock()));
    let (mut next, mut shown, most) = (Some(0), 0, args.count.unwrap_or(usize::MAX));
    let mut opening = if session.json { "[" } else { R::HEADER };
    while let Some(from) = next {
        let request = serde_json::to_vec(&PageRequest::new(&prefix, from))?;
        let page = session.connection.query(R::DATASET, &request)?;
        let mut page: Page<R> = serde_json::from_slice(&page).context("the list is not valid")?;
        page.entries.sort_by(|a, b| a.name().cmp(b.name()));
        write!(out, "{}", std::mem::take(&mut opening))?;
        for row in page.entries.iter().take(most - shown) {
            match session.json {
                true => write!(
                    out,
                    "{}\n  {}",
                    if shown > 0 { "," } else { "" },
                    serde_json::to_string(row)?
                )?,
                false => write!(out, "\n{}", printable(&row.line()))?,
            }
            shown += 1;
        }
        next = page.next.filter(|&next| next > from && shown < most);
    }
    writeln!(out, "{}", if session.json { "\n]" } else { "" })?;
    Ok(out.flush()?)
}
