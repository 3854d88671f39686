use std::hint::black_box;
use std::sync::Arc;

use bevy_sightline_core::geometry::{Bounds, Overlap, View};
use bevy_sightline_core::occlusion::{
    Backdrop, Occludees, OccluderTree, OcclusionBuffer, Placed, Placements, TriangleSoup,
};
use bevy_sightline_core::octree::Octree;
use bevy_sightline_core::{Culler, InstructionSet};
use glam::{UVec2, uvec2};

use super::harness::fuzz;
use super::wild::Wild;
use crate::support::random::Random;
use crate::support::scene::Model;

fn model(wild: &mut Wild) -> Model {
    let mesh = wild.rng.pick(&[Wild::mesh, Wild::mesh, Wild::dense_mesh]);
    let surfaces = (0..wild.rng.usize(1..3)).map(|_| (mesh(wild), wild.rng.sides())).collect();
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
fn placements() {
    fuzz("placements", |wild| {
        let trees = [wild.mesh(), wild.dense_mesh()].map(|mesh| {
            let mut builder = OccluderTree::builder();
            builder.add_surface(mesh, wild.rng.sides());
            Arc::new(builder.build())
        });
        let (mut placements, mut keys, mut octree) = (Placements::default(), Vec::new(), Octree::default());
        for _ in 0..wild.rng.usize(1..30) {
            let (tree, chosen) = (trees[wild.rng.usize(..2)].clone(), wild.rng.usize(..keys.len().max(1)));
            match wild.rng.u8(..6) {
                0 if !keys.is_empty() => assert!(placements.remove(keys.swap_remove(chosen)).is_some()),
                1 if !keys.is_empty() => placements.set_transform(keys[chosen], wild.transform()),
                2 => placements.refit(),
                _ => keys.push(placements.insert((), tree, wild.transform(), wild.rng.sides())),
            }
        }
        assert_eq!(placements.len(), keys.len());
        black_box(placements.cast_ray(wild.point(), wild.direction(), wild.length(20.0), |_| true));
        black_box(placements.blocks(wild.point(), wild.point(), |_| true));

        wild.several(100, Wild::bounds).into_iter().for_each(|bounds| _ = octree.insert((), bounds));
        let backdrop = wild.rng.pick(&[Backdrop::Blank, Backdrop::Coarse, Backdrop::Fine]);
        let (occludees, mut culler) = (Occludees::new(&octree).with_backdrop(backdrop), Culler::default());
        culler.cull_placements(
            &wild.view(400),
            &placements,
            |_| true,
            &occludees,
            |_, bounds, buffer| {
                assert!(buffer.sees(&(*bounds).into()) || bounds.is_finite(), "{bounds:?}");
            },
        );
        culler.buffer().polygon_count() > 0
    });
}

#[test]
fn rays_without_a_tree() {
    fuzz("rays without a tree", |wild| {
        let corners = Vec::from_iter(wild.mesh().as_flattened().iter().map(|corner| corner.to_array()));
        let indices =
            wild.rng.bool().then(|| wild.several(300, |wild| [(); 3].map(|()| wild.count(corners.len()) as u32)));
        let (soup, transform) = (TriangleSoup::new(corners, indices), wild.transform());
        let hits = (0..100).filter_map(|_| soup.cast_ray(transform, wild.point(), wild.direction(), wild.length(20.0)));
        hits.inspect(|hit| assert!(hit.distance >= 0.0 && hit.normal.is_normalized(), "{hit:?}")).count() > 0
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
