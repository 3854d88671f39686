//! CPU time by thread, and memory, as Linux counts them.

use std::path::PathBuf;
use std::time::Duration;

use crate::support::Game;

pub fn is_counted() -> bool {
    std::fs::metadata("/proc/self/schedstat").is_ok()
}

/// The threads of Bevy's background pool, or else all the others.
pub fn threads(background: bool) -> Vec<PathBuf> {
    let is_background =
        |thread: &PathBuf| std::fs::read_to_string(thread.join("comm")).is_ok_and(|name| name.starts_with("Async"));
    let all = std::fs::read_dir("/proc/self/task").expect("Linux lists threads").flatten().map(|entry| entry.path());
    all.filter(|thread| is_background(thread) == background).collect()
}

/// The main thread and Bevy's compute pool, and so none of a driver's.
pub fn bevys_threads() -> Vec<PathBuf> {
    let is_bevys = |thread: &PathBuf| {
        thread.ends_with(std::process::id().to_string())
            || std::fs::read_to_string(thread.join("comm")).is_ok_and(|name| name.starts_with("Compute"))
    };
    threads(false).into_iter().filter(is_bevys).collect()
}

pub fn milliseconds(threads: &[PathBuf]) -> f64 {
    // The kernel brings a thread's count up to date when it sleeps.
    std::thread::sleep(Duration::from_millis(4));
    let nanoseconds = |thread: &PathBuf| {
        std::fs::read_to_string(thread.join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
    };
    threads.iter().filter_map(nanoseconds).sum::<f64>() / 1e6
}

/// The CPU time of an update of ours, less that of stock Bevy's, in milliseconds.
pub fn added_to_update(games: &mut [Game; 2]) -> f64 {
    let threads = threads(false);
    let [ours, stock] = games.each_mut().map(|game| {
        let before = milliseconds(&threads);
        game.update();
        milliseconds(&threads) - before
    });
    ours - stock
}

pub fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux gives a status");
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0.0) * 1024.0 / 1e6
}
