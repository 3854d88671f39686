//! Does long work away from the frame: on Bevy's async pool, or in slices where that has no threads.
//!
//! On the web, or without Bevy's `multi_threaded` feature, a task of the pool holds up the game until it ends.

use std::cell::RefCell;
use std::time::Duration;

use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task, TaskPool};
use bevy_sightline_core::pace::{self, Queue, Ticket};

pub(crate) const HAS_THREADS: bool = bevy::tasks::cfg::multi_threaded!();
/// An update gives slices this share of the last frame, or a build would take minutes where frames are slow.
const SHARE: f64 = 1.0 / 8.0;
const LEAST_TIME: Duration = Duration::from_millis(4);
/// A frame can also be long because its page was hidden.
const MOST_TIME: Duration = Duration::from_millis(50);

thread_local! {
    /// Like Bevy's pools, it serves every app. With no threads, all their systems run on this one.
    static QUEUE: RefCell<Queue> = RefCell::default();
}

/// Work that will have a result. Dropping it cancels the work, unless a thread has begun it.
pub(crate) enum Job<T> {
    Threaded(Task<T>),
    Sliced(Ticket<T>),
}

impl<T: Send + 'static> Job<T> {
    /// `work` is [paced](pace).
    pub fn start(work: impl AsyncFnOnce() -> T + Send + 'static) -> Self {
        if HAS_THREADS {
            // Each runs to its end, or the scratch memory of all would be held at once.
            Self::Threaded(AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async { pace::finish(work()) }))
        } else {
            Self::Sliced(QUEUE.with_borrow_mut(|queue| queue.add(async { work().await })))
        }
    }

    /// Its result, which is given once.
    pub fn take(&mut self) -> Option<T> {
        match self {
            Self::Threaded(task) => check_ready(task),
            Self::Sliced(ticket) => ticket.take(),
        }
    }
}

/// Drops a value on another thread, if there is one. Freeing tens of megabytes takes milliseconds.
pub(crate) fn discard(value: impl Send + 'static) {
    if HAS_THREADS {
        AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async move { drop(value) }).detach();
    }
}

pub(crate) fn plugin(app: &mut App) {
    if !HAS_THREADS {
        app.add_systems(Last, work_in_slices);
    }
}

fn work_in_slices(time: Option<Res<Time<Real>>>) {
    QUEUE.with_borrow_mut(|queue| {
        if queue.advance() {
            let allowed = time.map_or(LEAST_TIME, |time| time.delta().mul_f64(SHARE).clamp(LEAST_TIME, MOST_TIME));
            let started = Instant::now();
            while queue.advance() && started.elapsed() < allowed {}
        }
    });
}
