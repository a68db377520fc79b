//! The engine under virtual time. Tests named `edge_NN` are cases that NFD's own tests pin;
//! number 24 is beside the reassembler, and 25 and 26 are among the management tests.

mod asf;
mod failover;
mod forwarding;
mod invariants;
mod learning;
mod limits;
mod nacks;
mod path_hints;
mod plugin;
mod restart;
mod rig;
mod store;
mod stories;
mod strategies;
