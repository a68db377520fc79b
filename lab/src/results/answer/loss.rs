//! What lost requests do to the ranking.

use super::{Entrant, NOTABLE};
use crate::results::measure::LOSS_RATIO;

/// Nothing, unless a setting lost a notable share or loss could be what parts the first two.
pub(super) fn remark(entrants: &[Entrant<'_>], explains: bool) -> Option<String> {
    let groups = entrants.iter().flat_map(|entrant| &entrant.groups);
    let losses = groups.filter_map(|group| Some((group, group.estimate(LOSS_RATIO)?.mean)));
    let (group, most) = losses.reduce(|a, b| if b.1 > a.1 { b } else { a })?;
    let doubt = doubt(entrants);
    if most * 100.0 < NOTABLE && doubt.is_none() {
        return None;
    }
    let place = match entrants[0].groups.len() {
        1 => group.label.to_owned(),
        _ => format!("{} at [{}]", group.label, group.setting()),
    };
    let told = format!("Up to {}% of requests were lost, with {place}.", LOSS_RATIO.show(most));
    let meaning = "A lost request counts as not a hit, and latency covers only those answered.";
    let sentences = [Some(told), explains.then(|| meaning.to_owned()), doubt];
    Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
}

fn doubt(entrants: &[Entrant<'_>]) -> Option<String> {
    let [first, second, ..] = entrants else { return None };
    let more = first.gap_made_up_by(second, LOSS_RATIO)?;
    (more >= 0.01).then(|| {
        format!(
            "{} lost {more:.2} points more than {}, which may be much of the gap between them.",
            second.label, first.label
        )
    })
}
