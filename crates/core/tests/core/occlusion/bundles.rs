//! Bundles, through random changes, against the same placements with none.

use std::sync::Arc;

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{OrientedBox, Overlap, Sides};
use bevy_sightline_core::occlusion::{Hit, Occludees, OccluderTree, PlacementKey, Placements};
use fastrand::Rng;
use glam::{Affine3A, Vec3, uvec2};

use super::{cube, look, octree_of};
use crate::support::random::Random;
use crate::support::reference::{CENTER, Reference};
use crate::support::scene::Model;
use crate::support::shapes::{Triangle, wall};

const REACH: f32 = 12.0;
const MESHES: usize = 24;

/// A mesh for each material, of panels all over a level. A placement's value is its mesh.
struct Level {
    meshes: Vec<(Vec<Triangle>, Sides, Option<Affine3A>)>,
    keys: Vec<PlacementKey>,
    /// With bundles, and without.
    twins: [Placements<usize>; 2],
}

/// Even and odd meshes are drawn by different views.
fn are_alike(a: &usize, b: &usize) -> bool {
    a % 2 == b % 2
}

impl Level {
    /// `spread` is how far each mesh's middle is from the last one's.
    fn new(rng: &mut Rng, spread: f32) -> Self {
        let mut level = Self { meshes: Vec::new(), keys: Vec::new(), twins: Default::default() };
        let (transform, away) = (rng.transform(Vec3::ZERO), rng.point(30.0));
        // The meshes are far from their origin, so that each tree has an anchor of its own.
        let transform = transform * Affine3A::from_translation(-away);
        for mesh in 0..MESHES {
            let mut triangles = Vec::new();
            for _ in 0..6 {
                let place = away + rng.point(REACH) + Vec3::X * spread * mesh as f32;
                let panel = rng.transform(place);
                triangles.extend(wall(1.5, 2).iter().map(|corners| corners.map(|at| panel.transform_point3(at))));
            }
            let (mut builder, sides) = (OccluderTree::builder(), rng.sides());
            builder.add_surface(triangles.iter().copied(), Sides::Front);
            let tree = Arc::new(builder.build());
            level.keys.push(level.twins.each_mut().map(|all| all.insert(mesh, tree.clone(), transform, sides))[0]);
            level.meshes.push((triangles, sides, Some(transform)));
        }
        level
    }

    fn change(&mut self, rng: &mut Rng) {
        let (mesh, step) = (rng.usize(..MESHES), Affine3A::from_translation(rng.point(2.0)));
        let transform = &mut self.meshes[mesh].2;
        *transform = transform.filter(|_| rng.bool()).map(|transform| step * transform);
        for placements in &mut self.twins {
            match *transform {
                Some(transform) => placements.set_transform(self.keys[mesh], transform),
                None => _ = placements.remove(self.keys[mesh]),
            }
        }
    }

    /// How many trees a view or a ray may have to enter.
    fn tree_count(&self) -> usize {
        let mut count = 0;
        self.twins[0].search(|_| Overlap::Partial, |_, _| count += 1);
        count
    }

    fn check_rays(&self, rng: &mut Rng) -> usize {
        let mut hits = 0;
        for _ in 0..100 {
            let (from, to, ignored) = (rng.point(REACH), rng.point(REACH), rng.usize(..MESHES));
            let counts = |mesh: &usize| *mesh != ignored;
            let [bundled, plain] = self.twins.each_ref().map(|all| all.cast_ray(from, to - from, 1.0, counts));
            let identity = |(&mesh, hit): (&usize, Hit)| (mesh, hit.surface, hit.is_front);
            assert_eq!(bundled.map(identity), plain.map(identity));
            assert!(bundled.zip(plain).is_none_or(|(a, b)| (a.1.distance - b.1.distance).abs() < 1e-4));
            assert_eq!(self.twins[0].blocks(from, to, counts), plain.is_some());
            hits += usize::from(plain.is_some());
        }
        hits
    }

    /// Returns how many boxes were hidden with bundles, and without.
    fn check_view(&self, rng: &mut Rng, culler: &mut Culler) -> [usize; 2] {
        let parity = rng.usize(..2);
        let is_drawn = |mesh: &usize| are_alike(mesh, &parity);
        let drawn = self.meshes.iter().skip(parity).step_by(2);
        let models = drawn.filter_map(|(triangles, sides, at)| Some(Model::new(triangles.clone(), *sides).at((*at)?)));
        let view = look(rng.point(REACH), rng.point(1.0), uvec2(200, 120));
        let reference = Reference::new(&view, &Vec::from_iter(models), false, CENTER);
        let boxes: Vec<OrientedBox> = (0..200).map(|_| cube(rng.point(REACH), 0.3).into()).collect();
        let octree = octree_of(&boxes);
        self.twins.each_ref().map(|placements| {
            culler.cull_placements(&view, placements, is_drawn, &Occludees::new(&octree), |_, _, _| {});
            assert!(placements.painted(culler.buffer()).all(|&mesh| is_drawn(&mesh) && self.meshes[mesh].2.is_some()));
            let framed = boxes.iter().filter(|it| view.volume().overlap(&it.bounds()) == Overlap::Inside);
            let hidden = framed.filter(|oriented| !culler.buffer().sees(oriented));
            hidden.inspect(|oriented| assert!(reference.showing(oriented).is_none(), "{oriented:?}")).count()
        })
    }
}

#[test]
fn a_bundle_hides_and_stops_what_its_members_do_as_they_leave_it() {
    let (mut culler, mut hits, mut hidden) = (Culler::default(), 0, [0; 2]);
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let mut level = Level::new(rng, 0.0);
        let plans = level.twins[0].plan_bundles(level.keys.clone(), are_alike);
        // One changes while the bundles are being built.
        level.change(rng);
        plans.into_iter().for_each(|plan| level.twins[0].add_bundle(plan.build(), are_alike));
        assert!(level.tree_count() <= 3, "seed {seed}");
        for _ in 0..12 {
            hits += level.check_rays(rng);
            let counts = level.check_view(rng, &mut culler);
            hidden = [hidden[0] + counts[0], hidden[1] + counts[1]];
            (0..2).for_each(|_| level.change(rng));
            assert_eq!(level.twins[0].len(), level.twins[1].len());
        }
        (0..200).for_each(|_| level.change(rng));
        assert_eq!(level.tree_count(), level.twins[1].len(), "seed {seed}");
    }
    assert!(hits > 1000 && hidden[1] > 300 && hidden[0] * 100 >= hidden[1] * 98, "{hits} {hidden:?}");
}

#[test]
fn meshes_that_stand_side_by_side_are_not_bundled() {
    let level = Level::new(&mut Rng::with_seed(0), 2.0 * REACH);
    assert!(level.twins[0].plan_bundles(level.keys.clone(), are_alike).is_empty());
}
