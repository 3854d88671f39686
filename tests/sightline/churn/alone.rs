//! Runs a test in a process of its own, whose background pools have no threads. A level's build then
//! ends when the test says so, which makes a seed repeatable.

use std::process::Command;

use bevy::tasks::{AsyncComputeTaskPool, ComputeTaskPool, IoTaskPool, TaskPoolBuilder};
use fastrand::Rng;

const IS_ALONE: &str = "CHURN_IS_ALONE";

/// `name` is the calling test's. With no `compute_threads`, one thread's allocations are the whole heap.
pub fn run(name: &str, compute_threads: usize, test: impl FnOnce()) {
    if std::env::var_os(IS_ALONE).is_some() {
        let pool = || TaskPoolBuilder::new().num_threads(0).build();
        ComputeTaskPool::get_or_init(|| TaskPoolBuilder::new().num_threads(compute_threads).build());
        AsyncComputeTaskPool::get_or_init(pool);
        IoTaskPool::get_or_init(pool);
        return test();
    }
    let mut command = Command::new(std::env::current_exe().expect("the tests have a path"));
    let output = command.args([name, "--exact", "--nocapture"]).env(IS_ALONE, "1").output().expect("the tests start");
    let [said, complained] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    println!("{said}");
    assert!(output.status.success() && said.contains(" 1 passed"), "{complained}");
}

/// Runs the background tasks that wait. A pool with no threads works while a scope does.
pub fn finish_tasks() {
    AsyncComputeTaskPool::get().scope(|scope| scope.spawn(async {}));
}

/// So that a build lasts from one update to many.
pub fn sometimes_finish_tasks(rng: &mut Rng) {
    if rng.u8(..3) == 0 {
        finish_tasks();
    }
}
