use std::hint::black_box;
use std::time::Instant;

/// The best time, in seconds, of each of `count` jobs. They take turns, so that a change in the
/// machine's load falls on them all.
pub fn best_times<T>(count: usize, tries: usize, mut job: impl FnMut(usize) -> T) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; count];
    for _ in 0..tries {
        for (index, best) in best.iter_mut().enumerate() {
            let start = Instant::now();
            let _result = black_box(job(index));
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}
