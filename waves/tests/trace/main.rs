//! Checking recorded traces, through `trace::check`.

mod annotating;
mod buses;
mod captures;
mod dialects;
mod faults;
mod flags;
mod fuzz;
mod names;
mod running;
mod script;
