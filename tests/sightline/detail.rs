//! Levels of detail, and lenses of a game's own.

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{VisibilityRange, VisibilitySystems};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::sight::ask;
use crate::support::{CustomLens, Game, Twins};

/// A wall whose origin is 10 ahead, a prop behind it, and a camera.
fn stage(game: &mut Game) -> [Entity; 3] {
    let wall = game.wall(Vec3::NEG_Z * 10.0, vec3(200.0, 200.0, 0.2));
    let glow = StandardMaterial { unlit: true, ..Color::srgb(1.0, 0.0, 0.0).into() };
    let prop = game.mesh(Cuboid::from_length(3.0), glow, Transform::from_xyz(0.0, 0.0, -14.0));
    [wall, prop, game.camera(uvec2(160, 90), Vec3::ZERO, Vec3::NEG_Z)]
}

#[test]
fn a_ranged_wall_hides_while_it_is_drawn_whole_and_not_while_it_fades() {
    let mut twins = Twins::new();
    let [[wall, prop, camera], [stock_wall, _, stock_camera]] = twins.each(stage);
    let fading = VisibilityRange { start_margin: 4.0..8.0, end_margin: 16.0..20.0, use_aabb: false };
    for (range, opaque) in [(fading, 8.0..16.0), (VisibilityRange::abrupt(6.0, 18.0), 6.0..18.0)] {
        twins.insert([wall, stock_wall], range);
        twins.settle();
        for distance in (0..24).map(|step| step as f32 + 0.5) {
            twins.insert([camera, stock_camera], Transform::from_xyz(0.0, 0.0, distance - 10.0));
            twins.assert_same_frame([camera, stock_camera], "ranged");
            assert_eq!(twins[0].keeps(camera, prop), !opaque.contains(&distance), "from {distance} m");
        }
    }
}

#[test]
fn each_camera_has_its_own_level_of_detail_and_sight_has_the_nearest() {
    let mut game = Game::new();
    let [plain, prop, near] = stage(&mut game);
    let far = game.camera(uvec2(160, 90), Vec3::Z * 30.0, Vec3::ZERO);
    game.insert(plain, VisibilityRange::abrupt(20.0, 100.0));
    let posts = [-3.0, 3.0].map(|x| game.wall(vec3(x, 0.0, -10.0), vec3(5.0, 9.0, 0.2)));
    posts.into_iter().for_each(|post| _ = game.insert(post, VisibilityRange::abrupt(0.0, 20.0)));
    game.settle();
    assert!(game.keeps(near, prop) && !game.keeps(far, prop));
    let hits = ask(&mut game, |sight| [0.0, 3.0].map(|x| sight.cast_ray(vec3(x, 0.0, 30.0), Vec3::NEG_Z, 99.0)));
    assert_eq!(hits.map(|hit| hit.map(|hit| hit.entity)), [None, Some(posts[1])]);
}

#[test]
fn custom_lenses_occlude_and_keep_stock_bevys_picture() {
    let eye = || CustomLens::off_center([-1.2, 0.6, -0.5, 0.9], 0.1);
    // The last has its near plane behind the wall.
    let lenses = [
        (eye(), true),
        (eye().oblique(vec4(0.3, 0.1, -1.0, -2.0)), true),
        (CustomLens(Mat4::orthographic_rh(-9.0, 4.0, -2.0, 5.0, 100.0, 0.0)), true),
        (eye().oblique(vec4(0.05, 0.0, -1.0, -11.5)), false),
    ];
    let mut twins = Twins::new();
    let [[_, prop, camera], [.., stock_camera]] = twins.each(stage);
    for (lens, hides) in lenses {
        twins.insert([camera, stock_camera], Projection::custom(lens.clone()));
        twins.settle();
        twins.assert_same_frame([camera, stock_camera], "lens");
        assert_eq!(twins[0].keeps(camera, prop), !hides, "{lens:?}");
    }
}

#[test]
fn a_lens_that_is_not_ordinary_or_outgrows_its_frustum_does_not_occlude() {
    let mut game = Game::new();
    let [_, prop, camera] = stage(&mut game);
    game.insert(camera, Projection::custom(CustomLens(Mat4::perspective_rh(1.0, 1.8, 0.1, 100.0))));
    game.settle();
    assert!(game.keeps(camera, prop), "its depth is not reversed");

    game.insert(camera, Projection::custom(CustomLens::off_center([-1.0, 1.0, -1.0, 1.0], 0.1)));
    game.update();
    assert!(!game.keeps(camera, prop));
    let narrow = |mut frustum: Single<&mut Frustum>| {
        **frustum = Projection::default().compute_frustum(&GlobalTransform::IDENTITY);
    };
    game.add_systems(PostUpdate, narrow.after(VisibilitySystems::UpdateFrusta).before(SightlineSystems::Cull));
    game.update();
    assert!(game.keeps(camera, prop));
}
