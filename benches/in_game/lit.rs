//! Updates under shadowed lights, beside stock Bevy's.

use std::f32::consts::TAU;
use std::time::Instant;

use bevy::camera::ShadowLodOrigin;
use bevy::pbr::Lightmap;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::cpu;
use crate::scenario::Case;
use crate::support::{Game, Twins, looking, random_point};
use crate::updates::race;

/// The metres that the camera creeps in an update.
const CREEP: f32 = 0.01;

fn spawn_sun(game: &mut Game) {
    game.spawn((DirectionalLight { shadow_maps_enabled: true, ..default() }, looking(vec3(1.0, 2.0, 0.6), Vec3::ZERO)));
}

/// Each case with its boxes as props, a sun and twelve lamps. Each figure is the mean of some views' medians.
pub fn report(cases: &[String], is_rendered: bool) {
    let (stride, updates, size) = if is_rendered { (6, 3, uvec2(480, 270)) } else { (2, 9, uvec2(1920, 1080)) };
    println!(
        "{:<18}{:>10}{:>10}{:>10}{:>12}{:>10}{:>10}{:>12}",
        "", "CPU, ms", "stock's", "speed-up", "frame, ms", "stock's", "speed-up", "pixels off"
    );
    for case in cases.iter().map(|folder| Case::read(folder.as_ref())) {
        let mut games = [true, false].map(|is_ours| {
            let mut game = Game::with(is_rendered.then(default), |app| {
                if is_ours {
                    app.add_plugins(SightlinePlugins::default());
                }
            });
            case.spawn_level(&mut game);
            case.scenario.spawn_boxes(&mut game, Cuboid::from_length(2.0));
            spawn_sun(&mut game);
            for view in case.scenario.views.iter().step_by(2).take(12) {
                let lamp = PointLight { range: 6.0, intensity: 200_000.0, shadow_maps_enabled: true, ..default() };
                game.spawn((lamp, Transform::from_translation(Vec3::from(view.eye) + vec3(0.2, 0.2, 0.0))));
            }
            if is_ours {
                game.settle();
            }
            let camera = case.scenario.spawn_camera(&mut game, size);
            game.insert(camera, ShadowLodOrigin);
            game.updates(2);
            (game, camera)
        });

        let (views, threads) = (case.scenario.views[..24].iter().step_by(stride), cpu::bevys_threads());
        let (mut means, mut pixels, count) = ([[0.0; 2]; 2], 0, views.len() as f64);
        for view in views {
            for ((game, camera), mean) in games.iter_mut().zip(&mut means) {
                let mut times = [Vec::new(), Vec::new()];
                for update in 0..=updates {
                    let mut pose = view.transform();
                    pose.translation += pose.forward() * CREEP * update as f32;
                    game.insert(*camera, pose);
                    let (before, started) = (cpu::milliseconds(&threads), Instant::now());
                    game.update();
                    if is_rendered {
                        game.finish_drawing();
                    }
                    times[1].push(started.elapsed().as_secs_f64() * 1e3);
                    times[0].push(cpu::milliseconds(&threads) - before);
                }
                // The first update is a jump.
                for (mean, times) in mean.iter_mut().zip(&mut times) {
                    *mean += *times[1..].select_nth_unstable_by(updates / 2, f64::total_cmp).1 / count;
                }
            }
            if is_rendered {
                let [ours, stock] = games.each_ref().map(|(game, camera)| game.picture(*camera));
                pixels += ours.differences(&stock, 0);
            }
        }
        let [[cpu, frame], [stock_cpu, stock_frame]] = means;
        print!("{:<18}{cpu:>10.2}{stock_cpu:>10.2}{:>10.2}", case.name, stock_cpu / cpu);
        println!("{frame:>12.1}{stock_frame:>10.1}{:>10.2}{pixels:>12}", stock_frame / frame);
    }
}

/// Many casters under a sun, with no renderer.
pub fn report_crowds() {
    println!("{:<44}{:>10}{:>10}{:>8}", "an update", "ours, ms", "stock, ms", "ratio");
    let scenes: [(&str, fn(&mut Game), Vec3); 3] = [
        ("50,000 props and 900 blocks, from a street", spawn_city, vec3(5.0, 1.7, 65.0)),
        ("the same from the air", spawn_city, vec3(5.0, 70.0, 65.0)),
        ("1,000 rocks of 2,000 triangles", spawn_rocks, vec3(5.0, 1.7, 65.0)),
    ];
    for (name, spawn, eye) in scenes {
        let [ours, stock] = race(|game| {
            spawn(game);
            spawn_sun(game);
            game.camera(uvec2(1920, 1080), eye, vec3(5.0, 1.7, 0.0));
            game.add_systems(Update, |mut camera: Single<&mut Transform, With<Camera>>| camera.translation.z -= CREEP);
        });
        println!("{name:<44}{ours:>10.2}{stock:>10.2}{:>8.2}", ours / stock);
    }
}

/// The CPU time of a rendered update, less the driver's threads, for a floor that is drawn in parts.
pub fn report_lightmap() {
    println!("{:<36}{:>10}{:>10}", "a floor of 57,800 triangles", "ours, ms", "stock, ms");
    for (name, has_lightmap) in [("with no lightmap", false), ("with a lightmap", true)] {
        let mut twins = Twins::new();
        twins.each(|game| {
            let mut floor = Plane3d::new(Vec3::Y, Vec2::splat(85.0)).mesh().subdivisions(169).build();
            let uvs = floor.attribute(Mesh::ATTRIBUTE_UV_0).cloned().expect("a plane has them");
            floor.insert_attribute(Mesh::ATTRIBUTE_UV_1, uvs);
            let (floor, image) = (game.mesh(floor, Color::WHITE, default()), game.add(Image::default()));
            game.insert(floor, StaticLevel::default());
            game.set(floor, has_lightmap.then_some(Lightmap { image, ..default() }));
            game.camera(uvec2(480, 270), vec3(0.0, 10.0, 60.0), Vec3::ZERO);
        });
        twins.settle();
        let (threads, mut least) = (cpu::bevys_threads(), [f64::MAX; 2]);
        for _ in 0..15 {
            for (game, least) in twins.iter_mut().zip(&mut least) {
                let before = cpu::milliseconds(&threads);
                game.update();
                game.finish_drawing();
                *least = least.min(cpu::milliseconds(&threads) - before);
            }
        }
        println!("{name:<36}{:>10.2}{:>10.2}", least[0], least[1]);
    }
}

fn spawn_city(game: &mut Game) {
    let (level, rng) = (game.wall(Vec3::NEG_Y * 0.5, vec3(300.0, 1.0, 300.0)), &mut Rng::with_seed(0));
    let cube = (Mesh3d(game.add(Cuboid::default())), MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)));
    for block in 0..900_u16 {
        let size = vec3(7.0, 6.0 + 14.0 * rng.f32(), 7.0);
        let place = (vec3((block % 30).into(), 0.0, (block / 30).into()) * 10.0 - 150.0).with_y(size.y / 2.0);
        game.spawn((cube.clone(), Transform::from_translation(place).with_scale(size), ChildOf(level)));
    }
    for _ in 0..50_000 {
        let pose = Transform::from_translation(random_point(rng, 150.0).with_y(0.25)).with_scale(Vec3::splat(0.5));
        game.spawn((cube.clone(), pose.with_rotation(Quat::from_rotation_y(rng.f32() * TAU))));
    }
}

fn spawn_rocks(game: &mut Game) {
    let (level, rng) = (game.wall(Vec3::NEG_Y * 0.5, vec3(300.0, 1.0, 300.0)), &mut Rng::with_seed(0));
    let mesh = Mesh3d(game.add(Sphere::new(2.0).mesh().uv(40, 26)));
    let rock = (mesh, MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)), ChildOf(level));
    for _ in 0..1000 {
        game.spawn((rock.clone(), Transform::from_translation(random_point(rng, 100.0).with_y(1.0))));
    }
}
