//! The built-in placement policies, one to a file.

use crate::{Registry, Surroundings};

mod adaptsize;
mod betweenness;
pub(crate) mod ccep;
mod edge;
mod lcd;
mod lce;
mod magic;
mod prob;
mod probcache;
mod random_choice;
mod size;

/// The caveat of a placement that only chooses among routers.
fn needless_alone(name: &str, around: &Surroundings) -> Option<String> {
    let cause = "has no effect on a lone cache, which has no other router to choose";
    (!around.has_other_routers).then(|| format!("the placement {name} {cause}"))
}

/// In the order that `pitstop policies` lists them.
pub(crate) const BUILTIN: &[fn(&mut Registry)] = &[
    lce::register,
    lcd::register,
    prob::register,
    probcache::register,
    edge::register,
    betweenness::register,
    random_choice::register,
    magic::register,
    ccep::register,
    size::register,
    adaptsize::register,
];
