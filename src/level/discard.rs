//! Freeing tens of megabytes takes milliseconds, which a frame cannot spare.

use bevy::tasks::{AsyncComputeTaskPool, TaskPool};

/// Drops a value in the background.
pub(super) fn discard(value: impl Send + 'static) {
    AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async move { drop(value) }).detach();
}
