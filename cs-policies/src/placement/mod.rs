//! The built-in placement policies, one to a file.

use crate::Registry;

mod lce;

/// In the order that `pitstop policies` lists them.
pub(crate) const BUILTIN: &[fn(&mut Registry)] = &[lce::register];
