//! The core's z-buffer against Bevy's own render.

use bevy::camera::ScalingMode;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::methods::{Material, Method, Options, Picture, Renderer, Scene};

use crate::common::flat;
use crate::support::{Game, random_point};

#[test]
fn the_z_buffer_shows_the_triangles_that_bevy_does() {
    let rng = &mut fastrand::Rng::with_seed(0);
    let mut scene = Scene::default();
    for sides in [Sides::Front, Sides::Back, Sides::Both].repeat(50) {
        let center = random_point(rng, 3.0);
        scene.add([[(); 3].map(|()| center + random_point(rng, 2.2))], Material::default().with_sides(sides));
    }
    let mut game = Game::with(Some(default()), |app| _ = app.insert_resource(ClearColor(Color::BLACK)));
    game.mesh(flat::mesh(&scene, |id, _, _| Color::srgb_u8(id as u8, 0, 0)), flat::material(), Transform::IDENTITY);
    let camera = game.camera(uvec2(401, 299), vec3(2.0, 1.5, 3.5), Vec3::ZERO);
    let mut renderer = Renderer::new(Method::ZBuffer, scene, Options::default()).unwrap();

    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 6.0 };
    for lens in [
        Projection::from(PerspectiveProjection { near: 2.0, near_clip_plane: vec4(0.0, 0.0, -1.0, -2.0), ..default() }),
        OrthographicProjection { near: 2.5, far: 6.5, scaling_mode, ..OrthographicProjection::default_3d() }.into(),
    ] {
        game.insert(camera, (lens, flat::exact_colors()));
        let (bevys, mut ours) = (game.settled_picture(camera), Picture::default());
        renderer.draw(&flat::view(game.get(camera), game.get(camera)).unwrap(), &mut ours).unwrap();
        let wrong = bevys.pixels().zip(ours.ids()).filter(|(pixel, id)| u32::from(pixel.0[0]) != **id).count();
        assert!(bevys.distinct_colors() > 30 && wrong * 1000 < ours.ids().len(), "{wrong} pixels differ");
    }
}
