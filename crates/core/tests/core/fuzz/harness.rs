//! Runs an entry point's cases, and names the seeds of those that fail.

use std::env;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::wild::Wild;

const DEFAULT_CASES: u64 = 200;
/// A case takes milliseconds, so only one that never ends comes near this.
const PATIENCE: Duration = Duration::from_secs(60);
/// The most that a case may hold on its thread's heap at once.
const MOST_BYTES: u64 = 64 << 20;
const MOST_FAULTS: usize = 5;

struct Outcome {
    /// `None` if it panicked.
    went_deep: Option<bool>,
    peak_bytes: u64,
}

/// A case returns whether it went deep: hid a box, say, or painted a pixel. A fifth of them must, despite
/// an arbitrary float, or the run would show only that bad input is turned away at the door.
pub fn fuzz(name: &str, case: impl Fn(&mut Wild) -> bool + Send + 'static) {
    let (first, cases) = (setting("SIGHTLINE_FUZZ_SEED", 0), setting("SIGHTLINE_FUZZ_CASES", DEFAULT_CASES));
    let (sender, outcomes) = mpsc::channel();
    let run_all = move || (first..first + cases).try_for_each(|seed| sender.send(run(seed, &case)));
    // wasm has no second thread, and no clock, to notice a hang.
    if cfg!(target_family = "wasm") {
        run_all().expect("the outcomes are awaited");
    } else {
        thread::spawn(run_all);
    }

    let (mut deep, mut peak_bytes, mut faults) = (0, 0, Vec::new());
    for seed in first..first + cases {
        let outcome = match outcomes.try_recv().or_else(|_| outcomes.recv_timeout(PATIENCE)) {
            Ok(outcome) => outcome,
            Err(RecvTimeoutError::Timeout) => panic!("{name}: seed {seed} hangs, after {faults:?}"),
            Err(RecvTimeoutError::Disconnected) => panic!("{name}: seed {seed} ended its thread"),
        };
        match outcome.went_deep {
            Some(went_deep) => deep += u64::from(went_deep),
            None => faults.push(format!("seed {seed} panics")),
        }
        if outcome.peak_bytes > MOST_BYTES {
            faults.push(format!("seed {seed} holds {} bytes", outcome.peak_bytes));
        }
        peak_bytes = peak_bytes.max(outcome.peak_bytes);
        if faults.len() >= MOST_FAULTS {
            break;
        }
    }
    assert!(faults.is_empty(), "{name}: {faults:?}");
    println!("{name}: {cases} cases from seed {first}, {deep} deep, at most {peak_bytes} bytes");
    // A few cases are the replay of a fault, and say nothing of the share.
    assert!(cases < 100 || deep >= cases / 5, "{name}: only {deep} of {cases} cases went deep");
}

fn run(seed: u64, case: &impl Fn(&mut Wild) -> bool) -> Outcome {
    let (mut wild, mut went_deep) = (Wild::new(seed), None);
    let heap = allocation_counter::measure(|| went_deep = catch_unwind(AssertUnwindSafe(|| case(&mut wild))).ok());
    Outcome { went_deep: went_deep.map(|deep| deep && wild.has_spoiled()), peak_bytes: heap.bytes_max }
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}
