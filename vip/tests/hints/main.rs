//! Each hint: when it fires, what it says, and when it must keep quiet.

mod bench;
mod details;
mod evidence;
mod garbled;
mod identity;
mod legal;
mod lengths;
mod meanings;
mod parallel;
#[allow(dead_code, reason = "shared with the tests in parallel/")]
#[path = "../parallel/bench.rs"]
mod parallel_bench;
mod registers;
mod waits;
mod writes;
