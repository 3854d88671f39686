use std::hint::black_box;

use bevy_sightline_core::geometry::{Bounds, Overlap, View};
use bevy_sightline_core::occlusion::{OcclusionBuffer, Placed};
use bevy_sightline_core::octree::Octree;
use bevy_sightline_core::{Culler, InstructionSet};
use glam::{UVec2, uvec2};

use super::harness::fuzz;
use super::wild::Wild;
use crate::support::random::Random;
use crate::support::scene::Model;

fn model(wild: &mut Wild) -> Model {
    let surfaces = (0..wild.rng.usize(1..3)).map(|_| (wild.mesh(), wild.rng.sides())).collect();
    let mut model = Model::with_surfaces(surfaces).at(wild.transform());
    if wild.rng.u8(..8) == 0 {
        model.enabled = wild.several(3, |wild| wild.rng.bool());
    }
    model
}

/// Two views of one scene on every instruction set. Returns whether occlusion hid a box.
fn cull_with(wild: &mut Wild, cull: fn(&mut Culler, &View, &[Placed], &Octree<usize>, &mut [u32])) -> bool {
    let model = model(wild);
    let mut placed = wild.several(3, |wild| model.placed().with_transform(wild.transform()));
    placed.push(model.placed());
    let (boxes, mut octree) = (wild.several(150, Wild::bounds), Octree::default());
    for (index, &bounds) in boxes.iter().enumerate() {
        octree.insert(index, bounds);
    }
    let (views, probes) = ([wild.view(400), wild.view(100)], wild.several(10, Wild::oriented_box));
    let mut has_hidden = false;
    for set in InstructionSet::available() {
        let mut culler = Culler::with_instructions(set);
        for view in &views {
            let (mut visits, volume) = (vec![0; boxes.len()], view.volume());
            cull(&mut culler, view, &placed, &octree, &mut visits);
            for (bounds, visits) in boxes.iter().zip(visits) {
                assert!(visits == 1 || visits == 0 && bounds.is_finite(), "{set}: {visits} visits to {bounds:?}");
                has_hidden |= visits == 0 && volume.overlap(bounds) == Overlap::Inside;
            }
            let buffer = culler.buffer();
            for probe in &probes {
                let is_finite = probe.local.is_finite() && probe.transform.is_finite();
                assert!(buffer.sees(probe) || is_finite, "{set}: {probe:?}");
            }
            for pixel in [UVec2::ZERO, UVec2::MAX, uvec2(wild.rng.u32(..500), wild.rng.u32(..500))] {
                black_box(buffer.depth_at(pixel));
            }
            assert_eq!(buffer.polygons(|index| placed[index]).count(), buffer.polygon_count());
        }
    }
    has_hidden
}

#[test]
fn occluder_trees() {
    fuzz("occluder trees", |wild| {
        let (model, mut polygons) = (model(wild), 0);
        for region in [Bounds::EVERYTHING, wild.bounds()] {
            model.placed().for_each_polygon(&region, |_| polygons += 1);
        }
        black_box(model.placed().partitions(wild.count(8) as u32));
        polygons > 0 && !model.placed().partitions(0).is_empty()
    });
}

#[test]
fn culling_in_one_step() {
    fuzz("culling in one step", |wild| {
        cull_with(wild, |culler, view, placed, octree, visits| culler.cull(view, placed, octree, |it| visits[it] += 1))
    });
}

#[test]
fn culling_in_two_steps() {
    fuzz("culling in two steps", |wild| {
        cull_with(wild, |culler, view, placed, octree, visits| {
            culler.draw_occluders(view, placed);
            culler.find_visible(view, octree, |it| visits[it] += 1);
        })
    });
}

#[test]
fn rays() {
    fuzz("rays", |wild| {
        let (model, mut has_hit) = (model(wild), false);
        for _ in 0..200 {
            let (origin, direction, length) = (wild.point(), wild.direction(), wild.length(20.0));
            let limit = wild.rng.pick(&[length, f32::INFINITY]);
            if let Some(hit) = model.placed().cast_ray(origin, direction, limit) {
                assert!(origin.is_finite() && direction.is_finite());
                assert!(hit.distance >= 0.0 && !limit.is_nan(), "{hit:?} within {limit}");
                assert!(hit.normal.is_normalized(), "{hit:?} along {direction}");
                has_hit = true;
            }
            black_box(model.placed().blocks(origin, wild.point()));
        }
        has_hit
    });
}

#[test]
fn glances() {
    fuzz("glances", |wild| {
        let (model, mut buffer, mut has_hidden) = (model(wild), OcclusionBuffer::default(), false);
        for _ in 0..6 {
            has_hidden |= !buffer.glance(wild.point(), &wild.oriented_box(), 1, |_| model.placed());
        }
        has_hidden
    });
}
