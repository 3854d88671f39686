//! Lets long work stop and go on later, for a program that has no thread to give it.
//!
//! A paced function is `async`, but waits for nothing and needs no executor. Each poll does a slice of its work, of
//! about a thousand items. The functions here are the loops that it is written with.
//!
//! ```
//! use bevy_sightline_core::pace;
//!
//! let mut sum = std::pin::pin!(pace::fold(0..100_000_u64, 0, |sum, item| sum + item));
//! assert_eq!(pace::slice(sum.as_mut()), None);
//! assert_eq!(pace::finish(sum), 4_999_950_000);
//! ```

mod queue;
mod sort;

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use glam::Vec3;
pub use queue::{Queue, Ticket};
pub(crate) use sort::{select_nth, sort_by};

use crate::geometry::Bounds;

/// The items in a slice.
pub(crate) const STRIDE: usize = 1024;

/// Does the next slice of some paced work, and returns its result if that was the last.
pub fn slice<T>(work: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Option<T> {
    match work.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => Some(result),
        Poll::Pending => None,
    }
}

/// Does all that is left of some paced work.
pub fn finish<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    loop {
        if let Some(result) = slice(work.as_mut()) {
            return result;
        }
    }
}

/// Ends a slice.
pub async fn pause() {
    let mut has_paused = false;
    std::future::poll_fn(|context| {
        context.waker().wake_by_ref();
        if std::mem::replace(&mut has_paused, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

/// Counts the work of a loop whose turns differ in size.
#[derive(Debug, Default)]
pub struct Meter(usize);

impl Meter {
    /// Adds some items, and ends the slice if that fills it.
    pub async fn add(&mut self, items: usize) {
        self.0 += items;
        if self.0 >= STRIDE {
            self.0 = 0;
            pause().await;
        }
    }
}

/// As [`Iterator::fold`]. What a filter passes over is not counted.
pub async fn fold<T, B>(items: impl IntoIterator<Item = T>, mut sum: B, mut add: impl FnMut(B, T) -> B) -> B {
    let mut items = items.into_iter();
    loop {
        let count;
        (sum, count) = items.by_ref().take(STRIDE).fold((sum, 0), |(sum, count), item| (add(sum, item), count + 1));
        if count < STRIDE {
            return sum;
        }
        pause().await;
    }
}

/// As [`Iterator::for_each`].
pub async fn for_each<T>(items: impl IntoIterator<Item = T>, mut visit: impl FnMut(T)) {
    fold(items, (), |(), item| visit(item)).await;
}

/// As [`Vec::extend`].
pub async fn extend<T>(all: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    let mut items = items.into_iter();
    // To grow would copy it all in one slice.
    let (fewest, most) = items.size_hint();
    all.reserve(most.unwrap_or(fewest));
    loop {
        let full = all.len() + STRIDE;
        all.extend(items.by_ref().take(STRIDE));
        if all.len() < full {
            return;
        }
        pause().await;
    }
}

/// As [`Iterator::collect`].
pub async fn collect<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut all = Vec::new();
    extend(&mut all, items).await;
    all
}

/// The box round some triangles.
pub(crate) async fn bounds(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Bounds {
    fold(triangles, Bounds::EMPTY, |bounds, corners| bounds.union(&Bounds::from_points(corners))).await
}

/// As [`Vec::retain`].
pub(crate) async fn retain<T>(items: &mut Vec<T>, keeps: impl FnMut(&T) -> bool) {
    let count = move_to_front(items, keeps).await;
    items.truncate(count);
}

/// Puts some items first, in their order, and returns how many they are.
pub(crate) async fn move_to_front<T>(items: &mut [T], mut goes_first: impl FnMut(&T) -> bool) -> usize {
    let indices = 0..items.len();
    let place = |count, index| {
        // Swapping regardless spares a branch that cannot be predicted.
        let is_first = goes_first(&items[index]);
        items.swap(count, index);
        count + usize::from(is_first)
    };
    fold(indices, 0, place).await
}
