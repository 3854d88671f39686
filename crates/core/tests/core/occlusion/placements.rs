//! The tree of placements, through random changes, against the same meshes one by one.

use std::sync::Arc;

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Sides};
use bevy_sightline_core::occlusion::{Backdrop, Occludees, OccluderTree, PlacementKey, Placements, TriangleSoup};
use fastrand::Rng;
use glam::{Affine3A, Vec3, uvec2, vec3};

use super::{cube, look, octree_of};
use crate::support::dense::sculpt;
use crate::support::random::Random;
use crate::support::reference::{CENTER, Ray, Reference};
use crate::support::scene::Model;
use crate::support::shapes::{Triangle, cuboid, wall};

const REACH: f32 = 15.0;

struct Piece {
    key: PlacementKey,
    mesh: usize,
    transform: Affine3A,
    sides: Sides,
}

/// A few meshes, placed many times. Each placement's value is its mesh.
struct Kit {
    meshes: [Vec<Triangle>; 3],
    trees: [Arc<OccluderTree>; 3],
    pieces: Vec<Piece>,
    placements: Placements<usize>,
}

impl Kit {
    fn new(rng: &mut Rng) -> Self {
        let meshes = [wall(2.0, 2), cuboid(Bounds::from_center(Vec3::X, vec3(2.0, 1.5, 0.2))), sculpt(rng, 6, 0.3)];
        let trees = meshes.each_ref().map(|triangles| {
            let mut builder = OccluderTree::builder();
            builder.add_surface(triangles.iter().copied(), Sides::Front);
            Arc::new(builder.build())
        });
        Self { meshes, trees, pieces: Vec::new(), placements: Placements::default() }
    }

    fn change(&mut self, rng: &mut Rng) {
        for _ in 0..40 {
            let (place, mesh, sides) = (rng.point(REACH), rng.usize(..3), rng.sides());
            let (transform, chosen) = (rng.transform(place), rng.usize(..self.pieces.len().max(1)));
            match rng.u8(..4) {
                0 if self.pieces.len() > 50 => {
                    let piece = self.pieces.swap_remove(chosen);
                    assert_eq!(self.placements.remove(piece.key), Some(piece.mesh));
                }
                1 if !self.pieces.is_empty() => {
                    self.pieces[chosen].transform = transform;
                    self.placements.set_transform(self.pieces[chosen].key, transform);
                }
                _ => {
                    let key = self.placements.insert(mesh, self.trees[mesh].clone(), transform, sides);
                    self.pieces.push(Piece { key, mesh, transform, sides });
                }
            }
        }
        if rng.bool() {
            self.placements.refit();
        }
        assert_eq!(self.placements.len(), self.pieces.len());
    }

    fn models(&self, counts: impl Fn(&usize) -> bool) -> Vec<Model> {
        let pieces = self.pieces.iter().filter(|piece| counts(&piece.mesh));
        pieces.map(|piece| Model::new(self.meshes[piece.mesh].clone(), piece.sides).at(piece.transform)).collect()
    }
}

#[test]
fn nothing_that_shows_is_lost_and_most_that_is_well_hidden_goes() {
    let rng = &mut Rng::with_seed(0);
    let (mut kit, mut culler) = (Kit::new(rng), Culler::default());
    let (mut well_hidden, mut gone) = (0, 0);
    for round in 0..16 {
        kit.change(rng);
        let is_drawn = |mesh: &usize| *mesh != round % 5;
        let view = look(rng.point(REACH), rng.point(1.0), uvec2(200, 120)).with_margin(rng.u32(..2));
        let reference = Reference::new(&view, &kit.models(is_drawn), false, CENTER);
        let boxes = [0.3, 1.0].map(|size| Vec::from_iter((0..300).map(|_| cube(rng.point(REACH), size).into())));
        let [props, scenery] = boxes.each_ref().map(|boxes: &Vec<OrientedBox>| octree_of(boxes));
        let backdrop = rng.pick(&[Backdrop::Blank, Backdrop::Coarse, Backdrop::Fine]);
        let occludees = Occludees::new(&props).with_scenery(&scenery).with_backdrop(backdrop);

        let mut kept = Vec::new();
        culler.cull_placements(&view, &kit.placements, is_drawn, &occludees, |_, &bounds, buffer| {
            kept.extend(buffer.sees(&bounds.into()).then_some(bounds));
        });
        for (index, oriented) in boxes.iter().flatten().enumerate() {
            let is_kept = kept.contains(&oriented.bounds());
            assert!(is_kept || reference.showing(oriented).is_none(), "round {round}: {oriented:?}");
            // Only large polygons are painted for scenery.
            let is_well_hidden = index < boxes[0].len() && reference.hides_well(oriented, 3.0);
            (well_hidden, gone) =
                (well_hidden + u32::from(is_well_hidden), gone + u32::from(is_well_hidden && !is_kept));
        }
    }
    assert!(well_hidden > 300 && gone * 10 > well_hidden * 9, "{gone} of {well_hidden}");
}

#[test]
fn rays_meet_what_brute_force_does_with_a_tree_or_without() {
    let rng = &mut Rng::with_seed(1);
    let (mut kit, mut hits) = (Kit::new(rng), 0);
    let soups = kit
        .meshes
        .each_ref()
        .map(|mesh| TriangleSoup::new(mesh.as_flattened().iter().map(|corner| corner.to_array()).collect(), None));
    for _ in 0..8 {
        kit.change(rng);
        let faces = Vec::from_iter(kit.models(|_| true).iter().flat_map(Model::faces));
        for _ in 0..150 {
            let (origin, direction) = (rng.point(REACH), rng.point(1.0).normalize());
            let ray = Ray { origin: origin.as_dvec3(), direction: direction.as_dvec3() };
            let met = faces.iter().filter_map(|&(corners, _)| Some((ray.hit_triangle(corners)?, corners)));
            let truth = met.filter(|hit| hit.0 <= 20.0).min_by(|a, b| a.0.total_cmp(&b.0));

            let in_trees = kit.placements.cast_ray(origin, direction, 20.0, |_| true).map(|(_, hit)| hit);
            let in_soups =
                kit.pieces.iter().filter_map(|it| soups[it.mesh].cast_ray(it.transform, origin, direction, 20.0));
            for hit in [in_trees, in_soups.min_by(|a, b| a.distance.total_cmp(&b.distance))] {
                assert_eq!(hit.is_some(), truth.is_some());
                if let Some((hit, (distance, [a, b, c]))) = hit.zip(truth) {
                    let normal = (b - a).cross(c - a).normalize().as_vec3();
                    assert!((f64::from(hit.distance) - distance).abs() < 1e-3);
                    assert_eq!(hit.is_front, normal.dot(direction) < 0.0);
                    assert!(hit.normal.abs_diff_eq(if hit.is_front { normal } else { -normal }, 1e-3));
                }
            }
            assert_eq!(kit.placements.blocks(origin, origin + direction * 20.0, |_| true), truth.is_some());
            hits += usize::from(truth.is_some());
        }
    }
    assert!((200..1100).contains(&hits), "{hits}");
}

#[test]
fn a_thousand_copies_cost_one_tree() {
    let (kit, mut placements) = (Kit::new(&mut Rng::with_seed(2)), Placements::default());
    for copy in 0..1000 {
        placements.insert((), kit.trees[2].clone(), Affine3A::from_translation(Vec3::X * copy as f32), Sides::Front);
    }
    assert!(placements.heap_bytes() < 300 * 1000 && kit.trees[2].heap_bytes() > 5000);
}
