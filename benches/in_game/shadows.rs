//! What planar shadows add to a frame, beside what Bevy's shadow maps add.

use bevy::camera::ShadowLodOrigin;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::support::{Game, random_point};

const TURNS: usize = 41;

#[derive(Clone, Copy, PartialEq)]
enum Shadows {
    None,
    Maps,
    Planar,
}

fn yard(size: UVec2, msaa: Msaa, shadows: Shadows) -> Game {
    let mut game = Game::rendered();
    let camera = game.camera(size, vec3(0.0, 12.0, 14.0), Vec3::ZERO);
    game.insert(camera, (msaa, ShadowLodOrigin));
    let floor = game.mesh(Plane3d::default().mesh().size(30.0, 30.0), Color::WHITE, Transform::IDENTITY);
    game.insert(floor, PlanarShadowReceiver::default());
    let caster = (
        Mesh3d(game.add(Capsule3d::new(0.2, 0.6).mesh().longitudes(16).latitudes(8))),
        MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)),
        PlanarShadowCaster::default(),
    );
    let rng = &mut Rng::with_seed(0);
    for _ in 0..200 {
        game.spawn((caster.clone(), Transform::from_translation(random_point(rng, 9.0).with_y(0.5))));
    }
    let lamp = PointLight { range: 40.0, shadow_maps_enabled: shadows == Shadows::Maps, ..default() };
    let lamp = game.spawn((lamp, Transform::from_xyz(0.0, 7.0, 0.0)));
    game.set(lamp, (shadows == Shadows::Planar).then(PlanarShadowLight::default));
    game.updates(6);
    game.finish_drawing();
    game
}

/// The three take turns, and each frame is set against the one with no shadows in its turn, as the host's load drifts.
pub fn report() {
    println!(
        "{:<24}{:>10}{:>14}{:>16}{:>8}",
        "200 casters, one lamp", "none, ms", "maps add, ms", "planar add, ms", "ratio"
    );
    for (size, msaa) in
        [uvec2(480, 270), uvec2(1280, 720)].map(|size| [(size, Msaa::Off), (size, Msaa::Sample4)]).concat()
    {
        let mut games = [Shadows::None, Shadows::Maps, Shadows::Planar].map(|shadows| yard(size, msaa, shadows));
        let turns = [(); TURNS].map(|()| games.each_mut().map(|game| game.best_frame(1, |_| {})));
        let median = |of: fn([f64; 3]) -> f64| *turns.map(of).select_nth_unstable_by(TURNS / 2, f64::total_cmp).1;
        let [none, maps, planar] = [median(|it| it[0]), median(|it| it[1] - it[0]), median(|it| it[2] - it[0])];
        let name = format!("{}x{}, {} samples", size.x, size.y, msaa.samples());
        println!("{name:<24}{none:>10.1}{maps:>14.1}{planar:>16.1}{:>8.2}", planar / maps);
    }
}
