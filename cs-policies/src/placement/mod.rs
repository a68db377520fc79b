//! The built-in placement policies, one to a file.

use crate::{Registry, Surroundings};

pub(crate) mod ccep;
mod lcd;
mod lce;
mod magic;
mod prob;
mod probcache;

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
    magic::register,
    ccep::register,
];
