//! Checking recorded traces, through `trace::check`.

mod annotating;
mod buses;
mod captures;
mod dialects;
mod faults;
mod flags;
mod fuzz;
mod identity;
mod motion;
mod names;
mod running;
mod script;
mod sessions;
mod tables;
