use std::collections::BTreeSet;
use std::hint::black_box;

use bevy_sightline_core::bsp::{self, Bsp, Order};
use bevy_sightline_core::geometry::{Bounds, Overlap};
use bevy_sightline_core::octree::Octree;

use super::harness::fuzz;
use crate::support::random::Random;

#[test]
fn bsp() {
    fuzz("BSP", |wild| {
        let triangles = wild.mesh();
        let tree = Bsp::new(triangles.iter().copied()).expect("a few hundred triangles are within the limit");
        for order in [Order::FrontToBack, Order::BackToFront] {
            let (eye, mut visited) = (wild.homogeneous(), 0);
            tree.walk(eye, order, |_| true, |_| visited += 1);
            assert_eq!(visited, tree.pieces().len());
            assert!(tree.painted_before(eye, wild.point().as_dvec3()) <= visited);
        }
        assert!(tree.bounds().is_finite() || tree.pieces().is_empty());
        let sources = BTreeSet::from_iter(tree.pieces().iter().map(|piece| piece.source));
        tree.pieces().len() > sources.len()
    });
}

#[test]
fn clusters() {
    fuzz("clusters", |wild| {
        let triangles = wild.mesh();
        let groups = bsp::clusters(&triangles, wild.count(32), wild.length(2.0));
        let mut members = groups.concat();
        members.sort_unstable();
        assert!(members.into_iter().eq(0..triangles.len() as u32));
        groups.len() > 1
    });
}

#[test]
fn octree() {
    fuzz("octree", |wild| {
        let (mut octree, mut items, mut was_divided) = (Octree::default(), Vec::new(), false);
        for number in 0..600 {
            let (bounds, at) = (wild.bounds(), wild.rng.usize(..items.len().max(1)));
            match wild.rng.u8(..20) {
                _ if items.is_empty() => items.push((number, octree.insert(number, bounds), bounds)),
                0 => octree.refit(),
                1..4 => {
                    let (number, key, _) = items.remove(at);
                    assert_eq!(octree.remove(key), Some(number));
                }
                4..9 => {
                    items[at].2 = bounds;
                    octree.update(items[at].1, bounds);
                }
                _ => {
                    let bounds = wild.rng.pick(&[bounds, bounds, items[at].2]);
                    items.push((number, octree.insert(number, bounds), bounds));
                }
            }
            was_divided |= number % 100 == 99 && octree.cells(1).len() > 1;
        }
        black_box(octree.cells(wild.count(60) as u32));

        let (region, mut found) = (wild.bounds(), Vec::new());
        let meets = |bounds: &Bounds| (bounds.min.cmple(region.max) & region.min.cmple(bounds.max)).all();
        octree.search(|it| if meets(it) { Overlap::Partial } else { Overlap::Outside }, |it, _| found.push(it));
        for (number, _, bounds) in items.iter().filter(|(.., bounds)| meets(bounds) || !bounds.is_finite()) {
            assert_eq!(found.iter().filter(|&it| it == number).count(), 1, "{bounds:?}");
        }
        was_divided
    });
}
