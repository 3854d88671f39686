//! Sorts and selects by quicksort, down to runs that the standard library does in one slice.

use std::cmp::Ordering;
use std::ops::Range;

use super::{STRIDE, move_to_front, pause};

/// This many items are sorted in one slice.
const SORTED_AT_ONCE: usize = 8 * STRIDE;
/// A pivot is the median of this many.
const SAMPLE: usize = 63;

/// An unstable sort.
pub(crate) async fn sort_by<T: Copy>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    if items.len() <= STRIDE {
        return items.sort_unstable_by(order);
    }
    let mut unsorted = vec![items];
    while let Some(items) = unsorted.pop() {
        if items.len() <= SORTED_AT_ONCE {
            items.sort_unstable_by(&order);
            pause().await;
        } else {
            let settled = part(items, &order).await;
            let (below, rest) = items.split_at_mut(settled.start);
            unsorted.extend([&mut rest[settled.len()..], below]);
        }
    }
}

/// Puts one item where a sort would, with none greater before it and none less after it.
pub(crate) async fn select_nth<T: Copy>(items: &mut [T], place: usize, order: impl Fn(&T, &T) -> Ordering) {
    let mut run = 0..items.len();
    while run.len() > SORTED_AT_ONCE {
        let Range { start, end } = part(&mut items[run.clone()], &order).await;
        run = match place - run.start {
            offset if offset < start => run.start..run.start + start,
            offset if offset >= end => run.start + end..run.end,
            _ => return,
        };
    }
    items[run.clone()].select_nth_unstable_by(place - run.start, order);
}

/// A step of quicksort. Returns a run of items that are in their places, with only less ones before it.
async fn part<T: Copy>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> Range<usize> {
    let mut sample: [T; SAMPLE] = std::array::from_fn(|index| items[items.len() / SAMPLE * index]);
    let pivot = *sample.select_nth_unstable_by(SAMPLE / 2, &order).1;
    let below = move_to_front(items, |item| order(item, &pivot).is_lt()).await;
    // Few are less only if many are equal, and those would never be parted.
    let is_lopsided = below < items.len() / 8;
    let equal = if is_lopsided { move_to_front(&mut items[below..], |it| order(it, &pivot).is_le()).await } else { 0 };
    below..below + equal
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use super::*;
    use crate::pace::{finish, slice};

    #[test]
    fn sorting_and_selecting_agree_with_the_standard_sort() {
        let rng = &mut fastrand::Rng::with_seed(0);
        for (count, kinds) in [1, STRIDE, 9000, 70_000].into_iter().flat_map(|n| [1, 2, 9, u32::MAX].map(|it| (n, it)))
        {
            let shuffled = Vec::from_iter((0..count).map(|_| rng.u32(..kinds)));
            let mut expected = shuffled.clone();
            expected.sort_unstable();
            for items in [shuffled, expected.clone(), expected.iter().rev().copied().collect()] {
                let (mut sorted, mut selected, place) = (items.clone(), items, rng.usize(..count));
                finish(sort_by(&mut sorted, u32::cmp));
                assert_eq!(sorted, expected);
                finish(select_nth(&mut selected, place, u32::cmp));
                assert_eq!(selected[..=place].iter().max(), Some(&expected[place]));
                assert_eq!(selected[place..].iter().min(), Some(&expected[place]));
            }
        }
    }

    #[test]
    fn no_slice_of_a_sort_compares_more_than_a_short_sort_does() {
        let mut items = Vec::from_iter((0..200_000_u32).map(|item| item.wrapping_mul(0x9e37_79b9)));
        let compared = std::cell::Cell::new(0);
        let mut work = pin!(sort_by(&mut items, |a, b| (compared.update(|count| count + 1), a.cmp(b)).1));
        while slice(work.as_mut()).is_none() {
            assert!(compared.take() < 20 * SORTED_AT_ONCE);
        }
    }
}
