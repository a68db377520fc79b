//! The page of a league.

use std::path::Path;

use minijinja::context;

use crate::league::League;

/// `folders` are those of the league's replays.
pub(crate) fn save(league: &League, folders: &[String], folder: &Path) -> anyhow::Result<()> {
    let names = league.replays.iter().map(|(name, _)| name);
    let page = context! {
        title => "League of cache policies",
        version => league.program_version,
        answer => league.answer(),
        legend => league.legend(),
        warnings => league.warnings,
        notes => league.notes,
        tables => [league.table(), league.case_table()],
        replays => names.zip(folders).collect::<Vec<_>>(),
    };
    super::write(folder, &super::fill(include_str!("league.html"), page)?, [], Vec::new())
}
