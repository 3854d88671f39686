//! A culler that is kept between frames allocates nothing.

use std::sync::Arc;

use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::{Bounds, Sides, View};
use bevy_sightline_core::occlusion::{Occludees, OccluderTree, Placements};
use bevy_sightline_core::octree::Octree;
use fastrand::Rng;
use glam::{Affine3A, Vec3, uvec2, vec3};

use crate::support::dense::sculpt;
use crate::support::random::Random;
use crate::support::scene::Model;
use crate::support::shapes::{rooms, wall};

#[test]
fn a_second_walk_allocates_nothing() {
    let rng = &mut Rng::with_seed(0);
    let (level, door) = (Model::new(rooms(rng, 4), Sides::Both), Model::new(wall(1.0, 1), Sides::Both));
    let mut boxes = Octree::default();
    for number in 0..2000 {
        let center = vec3(rng.between(-12.0, 12.0), 0.0, rng.between(-12.0, 12.0));
        boxes.insert(number, Bounds::from_center(center, Vec3::splat(0.1)));
    }
    let (mut culler, mut seen) = (Culler::default(), 0);
    let mut walk = || {
        for step in 0..50 {
            let eye = vec3(step as f32 * 0.4 - 10.0, 0.0, 3.0);
            let view = View::perspective(eye, Vec3::ZERO, 1.0, 0.1, uvec2(640, 360)).unwrap();
            let door = door.placed().with_transform(Affine3A::from_translation(eye / 2.0));
            culler.draw_occluders(&view, &[level.placed(), door]);
            culler.find_visible(&view, &boxes, |_| seen += 1);
        }
    };
    assert!(allocation_counter::measure(&mut walk).count_total > 0);
    assert_eq!(allocation_counter::measure(&mut walk).count_total, 0);
    assert!(seen > 0);
}

#[test]
fn a_second_walk_among_moving_placements_allocates_nothing() {
    let (rng, mut builder) = (&mut Rng::with_seed(1), OccluderTree::builder());
    builder.add_surface(sculpt(rng, 40, 0.2), Sides::Front);
    let (rock, mut placements, mut boxes) = (Arc::new(builder.build()), Placements::default(), Octree::default());
    let place = |_| placements.insert((), rock.clone(), Affine3A::from_translation(rng.point(30.0)), Sides::Front);
    let keys = Vec::from_iter((0..300).map(place));
    (0..2000).for_each(|_| _ = boxes.insert((), Bounds::from_center(rng.point(30.0), Vec3::splat(0.2))));

    let (mut culler, mut hidden) = (Culler::default(), 0);
    let mut walk = || {
        for step in 0..30 {
            let eye = vec3(step as f32 - 15.0, 0.0, 35.0);
            let view = View::perspective(eye, Vec3::ZERO, 1.0, 0.1, uvec2(640, 360)).unwrap().with_margin(1);
            placements.set_transform(keys[0], Affine3A::from_translation(eye / 2.0));
            placements.refit();
            culler.cull_placements(
                &view,
                &placements,
                |_| true,
                &Occludees::new(&boxes),
                |_, &bounds, buffer| {
                    hidden += usize::from(!buffer.sees(&bounds.into()));
                },
            );
        }
    };
    assert!(allocation_counter::measure(&mut walk).count_total > 0);
    assert_eq!(allocation_counter::measure(&mut walk).count_total, 0);
    assert!(hidden > 0);
}
