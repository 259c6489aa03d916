//! The yardstick for `norvip check` in the benchmarks: wellen streams a trace and counts changes.

use std::error::Error;
use std::fs::File;
use std::io::BufReader;

use wellen::stream::{self, Filter};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: wellen_parse TRACE")?;
    let mut trace = stream::read(BufReader::new(File::open(path)?), &Default::default())?;
    let mut changes = 0_u64;
    let count = |_, _, _: wellen::SignalValueRef<'_>| {
        changes += 1;
        Ok::<(), ()>(())
    };
    trace.stream_changes(Filter::all(), count).map_err(|error| format!("{error:?}"))?;
    println!("{changes}");
    Ok(())
}
