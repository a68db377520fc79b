//! The built-in placement policies, one to a file.

use crate::Registry;

pub(crate) mod ccep;
mod lcd;
mod lce;
mod magic;
mod prob;
mod probcache;

/// In the order that `pitstop policies` lists them.
pub(crate) const BUILTIN: &[fn(&mut Registry)] = &[
    lce::register,
    lcd::register,
    prob::register,
    probcache::register,
    magic::register,
    ccep::register,
];
