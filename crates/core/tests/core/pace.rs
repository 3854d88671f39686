//! Paced work stops often, and a queue does it in turn.

use std::cell::Cell;
use std::pin::pin;
use std::rc::Rc;

use bevy_sightline_core::bsp::{Bsp, clusters_paced};
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::lines::edges_paced;
use bevy_sightline_core::occlusion::OccluderTree;
use bevy_sightline_core::pace::{self, Queue};
use bevy_sightline_core::shadow::{Relief, is_closed};

use crate::support::shapes::{sphere, wall};

fn slices<T>(work: impl Future<Output = T>) -> usize {
    let mut work = pin!(work);
    (1..).find(|_| pace::slice(work.as_mut()).is_some()).unwrap()
}

#[test]
fn each_build_takes_several_slices_for_each_thousand_triangles() {
    for triangles in [sphere(9.0, 70), wall(9.0, 100)] {
        let all = || triangles.iter().copied();
        let mut builder = OccluderTree::builder();
        builder.add_surface(all(), Sides::Front);
        let counts = [
            slices(builder.build_paced()),
            slices(clusters_paced(&triangles, 64, 0.1)),
            slices(Bsp::new_paced(all())),
            slices(Relief::new(all().map(|corners| (corners, None)))),
            slices(is_closed(&triangles)),
            slices(edges_paced(&triangles, 0.5)),
        ];
        assert!(counts.iter().all(|&count| count > 2 * triangles.len() / 1000), "{counts:?}");
    }
}

#[test]
fn a_queue_finishes_work_in_order_and_drops_what_nobody_waits_for() {
    let (mut queue, visits) = (Queue::default(), Rc::new(Cell::new(0)));
    let mut add = |count: u32| {
        let visits = visits.clone();
        queue.add(pace::fold(0..count, 0, move |sum, item| {
            visits.update(|visits| visits + 1);
            sum + item
        }))
    };
    let (begun, mut long, unbegun, mut short) = (add(50_000), add(10_000), add(50_000), add(4));
    assert!(queue.advance());
    let first_slice = visits.take();
    assert!((1..5_000).contains(&first_slice));
    drop((begun, unbegun));

    let sum = std::iter::from_fn(|| queue.advance().then(|| long.take())).flatten().next();
    assert_eq!((sum, short.take()), (Some(49_995_000), None));
    while queue.advance() {}
    assert_eq!([short.take(), short.take()], [Some(6), None]);
    assert_eq!(visits.get(), 10_004);
}
