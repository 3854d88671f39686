use bevy_sightline_core::geometry::{Bounds, ConvexVolume, Overlap, View};
use bevy_sightline_core::octree::{Key, Octree};
use fastrand::Rng;
use glam::{Vec3, uvec2};

use crate::support::random::Random;
use crate::support::scene::Cullers;

/// An octree, and the plain list that it must agree with.
#[derive(Default)]
struct Twins {
    octree: Octree<u32>,
    list: Vec<(Key, u32, Bounds)>,
    inserted: u32,
}

impl Twins {
    fn insert(&mut self, bounds: Bounds) {
        self.list.push((self.octree.insert(self.inserted, bounds), self.inserted, bounds));
        self.inserted += 1;
    }

    fn update(&mut self, index: usize, bounds: Bounds) {
        self.octree.update(self.list[index].0, bounds);
        self.list[index].2 = bounds;
    }

    fn remove(&mut self, index: usize) {
        let (key, value, _) = self.list.swap_remove(index);
        assert_eq!(self.octree.remove(key), Some(value));
        assert_eq!(self.octree.remove(key), None);
    }

    #[track_caller]
    fn assert_agree(&self, view: &View, seed: u64) {
        let volume = view.volume();
        let is_found = |bounds: &Bounds| !bounds.is_finite() || volume.overlap(bounds) != Overlap::Outside;
        let sorted = |mut values: Vec<u32>| {
            values.sort_unstable();
            values
        };
        let expected = sorted(self.list.iter().filter(|item| is_found(&item.2)).map(|item| item.1).collect());
        assert_eq!(self.octree.len(), self.list.len());

        let mut found = Vec::new();
        self.octree.search(|bounds| volume.overlap(bounds), |value, _| found.push(value));
        assert_eq!(sorted(found), expected, "seed {seed}");
        for (set, culler) in Cullers::new().draw(view, &[]) {
            let mut found = Vec::new();
            culler.find_visible(view, &self.octree, |value| found.push(value));
            assert_eq!(sorted(found), expected, "seed {seed}, {set}");
        }
    }
}

fn any_bounds(rng: &mut Rng) -> Bounds {
    let (reach, largest) = match rng.u8(..40) {
        0 => return rng.pick(&[Bounds::EVERYTHING, Bounds::EMPTY, Bounds { min: Vec3::NAN, max: Vec3::ONE }]),
        1 => return Bounds::from_center(Vec3::ZERO, Vec3::splat(rng.scale(1e3, 1e30))),
        2 => (rng.scale(1e3, 1e11), 1.0),
        3..8 => (1e-3, 0.0),
        _ => (50.0, 5.0),
    };
    let center = rng.point(reach);
    if largest > 0.0 { rng.bounds(center, largest) } else { Bounds::from_center(center, Vec3::ZERO) }
}

fn any_view(rng: &mut Rng) -> View {
    View::perspective(rng.point(60.0), rng.point(20.0), rng.between(0.2, 2.5), 0.1, uvec2(16, 9)).unwrap()
}

#[test]
fn agrees_with_a_list_through_random_changes() {
    for seed in 0..10 {
        let (rng, mut twins) = (&mut Rng::with_seed(seed), Twins::default());
        for round in 0..40 {
            // It grows, empties, and grows again.
            let inserts = if (15..30).contains(&round) { 0 } else { 5 };
            for _ in 0..300 {
                let index = rng.usize(..twins.list.len().max(1));
                match rng.u8(..4 + inserts) {
                    4.. => twins.insert(any_bounds(rng)),
                    _ if twins.list.is_empty() => {}
                    0 => twins.update(index, any_bounds(rng)),
                    1 => {
                        let (Bounds { min, max }, step) = (twins.list[index].2, rng.point(2.0));
                        twins.update(index, Bounds { min: min + step, max: max + step });
                    }
                    _ => twins.remove(index),
                }
            }
            if rng.bool() {
                twins.octree.refit();
            }
            twins.assert_agree(&any_view(rng), seed);
        }
    }
}

#[test]
fn holds_10_000_boxes_at_one_point() {
    for center in [Vec3::ZERO, Vec3::splat(3.3), Vec3::splat(1e9)] {
        let mut twins = Twins::default();
        (0..10_000).for_each(|_| twins.insert(Bounds::from_center(center, Vec3::ZERO)));
        assert!(twins.octree.heap_bytes() < 10_000 * 256);
        for eye in [Vec3::splat(-9.0), Vec3::X * -9.0] {
            twins.assert_agree(&View::perspective(eye, eye + Vec3::ONE, 0.5, 0.1, uvec2(9, 9)).unwrap(), 0);
        }
        (0..10_000).for_each(|_| twins.remove(0));
        twins.octree.refit();
        assert!(twins.octree.is_empty());
    }
}

#[test]
fn whole_nodes_are_rejected_and_accepted() {
    let (rng, mut twins) = (&mut Rng::with_seed(0), Twins::default());
    (0..20_000).for_each(|_| twins.insert(Bounds::from_center(rng.point(100.0), Vec3::splat(0.2))));
    let (volume, mut asked, mut found) = (ConvexVolume::new([Vec3::X.extend(0.0)]), 0, 0);
    let overlap = |bounds: &Bounds| {
        asked += 1;
        volume.overlap(bounds)
    };
    twins.octree.search(overlap, |_, _| found += 1);
    assert!(found > 9000 && asked < 4000, "asked about {asked} boxes to find {found}");
}

#[test]
fn a_swarm_that_travels_does_not_grow_the_tree() {
    let (rng, mut twins) = (&mut Rng::with_seed(0), Twins::default());
    let swarm = Vec::from_iter((0..500).map(|_| rng.point(20.0)));
    swarm.iter().for_each(|&center| twins.insert(Bounds::from_center(center, Vec3::ONE)));
    let at_first = twins.octree.heap_bytes();
    for frame in 0..1000 {
        for (index, &center) in swarm.iter().enumerate() {
            twins.update(index, Bounds::from_center(center + frame as f32 * 3.0, Vec3::ONE));
        }
        twins.octree.refit();
    }
    assert!(twins.octree.heap_bytes() < 20 * at_first);
}
