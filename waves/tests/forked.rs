//! A session across `fork`. It is a program of its own, so that no other test's thread holds a lock.
#![cfg(unix)]
#![allow(unsafe_code)]

#[allow(dead_code)]
#[path = "reports/bench.rs"]
mod bench;

use std::panic::{AssertUnwindSafe, catch_unwind};

use bench::*;
use norvip_waves::Verdict;

unsafe extern "C" {
    fn fork() -> i32;
    fn waitpid(pid: i32, status: &mut i32, options: i32) -> i32;
    safe fn alarm(seconds: u32) -> u32;
    safe fn _exit(status: i32) -> !;
}

/// Runs `work` in a child, which must end well and in time, and gives its process id.
fn in_child(work: impl FnOnce()) -> i32 {
    // SAFETY: the other threads are the session's own, which it must not rely on in a child.
    let child = unsafe { fork() };
    if child == 0 {
        alarm(60);
        _exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
    }
    let mut status = -1;
    // SAFETY: `status` outlives the call.
    assert_eq!((unsafe { waitpid(child, &mut status, 0) }, status), (child, 0));
    child
}

#[test]
fn a_child_never_waits_for_its_parents_threads_or_writes_to_its_files() {
    let outputs = [("json", "r.json"), ("annotate", "r.vcd"), ("transactions", "r.jsonl")];
    let mut parent = Some(Bench::new(&outputs));
    parent.as_mut().unwrap().send(&[READ; 500]);
    let mut rush = |end: fn(&mut norvip_waves::Session)| {
        in_child(|| {
            let mut bench = parent.take().unwrap();
            bench.folder.disable_cleanup(true);
            (0..3000).for_each(|_| bench.rush(&[WRDI]));
            end(&mut bench.session);
        })
    };
    rush(|_| ());
    let finisher = rush(|session| assert_eq!(session.finish().unwrap(), Verdict::Failed));

    let mut parent = parent.unwrap();
    assert_eq!(read_json(&parent.folder.path().join("r.json"))["verdict"], "incomplete");
    parent.send(&[WREN]);
    assert_eq!(parent.json("r.json")["verdict"], "passed");
    assert_eq!(parent.text("r.jsonl").lines().count(), 2);
    assert!(!parent.text("r.vcd").contains("WRDI"));
    let own = format!("r.flash-pid{finisher}.json");
    assert_eq!(parent.json(&own)["errors"], 3000);
    let all = [&own, "r.gtkw", "r.json", "r.jsonl", "r.sucl", "r.vcd"];
    assert_eq!(files_in(parent.folder.path()), all);
}
