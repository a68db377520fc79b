//! A node and then its neighbours on each line, as NetworkX's `write_adjlist` has it.

use super::draft::Draft;
use super::text::{Text, cells, each_line};
use super::{Builder, TopologyFormat};

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "adjacency-list",
    about: "A node and then its neighbours on each line",
    // By its content alone, it could be links with costs.
    fits: |text| text.file_name.ends_with(".adjlist"),
    read,
};

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    each_line(&text.lines, |line| {
        let line = line.replacen(": ", " ", 1).replace([',', ';'], " ");
        let names = cells(line.trim_end_matches(':'), None);
        let Some((node, neighbours)) = names.split_first() else { return Ok(()) };
        builder.find_or_add(node)?;
        let add = |other: &String| Draft::new(builder.link_adding(node, other)?).add_to(builder);
        neighbours.iter().try_for_each(add)
    })
}
