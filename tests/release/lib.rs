//! A program against the released Rust items. If it stops compiling, so does a user's.

#![allow(warnings, clippy::all, reason = "it is generated, and is only compiled")]

#[rustfmt::skip]
mod model;
#[rustfmt::skip]
mod waves;

/// Stands for a value of any type.
fn any<T>() -> T {
    unreachable!("nothing here is called")
}
