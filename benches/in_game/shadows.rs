//! What planar shadows add to a frame, beside what Bevy's shadow maps add.

use bevy::camera::ShadowLodOrigin;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Game, random_point};

pub fn report() {
    println!(
        "{:<24}{:>10}{:>14}{:>16}{:>8}{:>8}",
        "200 casters, one lamp", "none, ms", "maps add, ms", "planar add, ms", "ratio", "draws"
    );
    for (size, msaa) in
        [(uvec2(480, 270), Msaa::Off), (uvec2(480, 270), Msaa::Sample4), (uvec2(1280, 720), Msaa::Sample4)]
    {
        let mut game = Game::rendered();
        let camera = game.camera(size, vec3(0.0, 12.0, 14.0), Vec3::ZERO);
        game.insert(camera, (msaa, ShadowLodOrigin));
        let floor = game.mesh(Plane3d::default().mesh().size(30.0, 30.0), Color::WHITE, Transform::IDENTITY);
        game.insert(floor, PlanarShadowReceiver::default());
        let caster = (
            Mesh3d(game.add(Capsule3d::new(0.2, 0.6).mesh().longitudes(16).latitudes(8))),
            MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)),
        );
        let rng = &mut Rng::with_seed(0);
        for _ in 0..200 {
            game.spawn((
                caster.clone(),
                PlanarShadowCaster::default(),
                Transform::from_translation(random_point(rng, 9.0).with_y(0.5)),
            ));
        }

        let lamp = game.spawn(Transform::from_xyz(0.0, 7.0, 0.0));
        let mut best = [f64::MAX; 3];
        for method in [0, 1, 2].repeat(10) {
            game.insert(lamp, PointLight { range: 40.0, shadow_maps_enabled: method == 1, ..default() });
            game.set(lamp, (method == 2).then(PlanarShadowLight::default));
            game.updates(2);
            best[method] = best[method].min(game.best_frame(3, |_| {}));
        }
        let ([none, maps, planar], draws) = (best, game.get::<PlanarShadowStats>(camera).draws);
        let name = format!("{}x{}, {} samples", size.x, size.y, msaa.samples());
        println!(
            "{name:<24}{none:>10.1}{:>14.1}{:>16.1}{:>8.2}{draws:>8}",
            maps - none,
            planar - none,
            (planar - none) / (maps - none)
        );
    }
}
