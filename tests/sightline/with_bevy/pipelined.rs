//! Rendering on a thread of its own, a frame behind the game, as Bevy does by default.

use std::sync::mpsc;
use std::time::Duration;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::extract_resource::{ExtractResource, ExtractResourcePlugin};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::{Render, RenderApp, RenderSystems};
use bevy_sightline::prelude::*;

use super::exhibits::{EYE, Exhibits};
use crate::support::{Game, Picture, looking};

const FRAMES: usize = 12;

/// The image to read back after each frame.
#[derive(Resource, Clone, Default, ExtractResource)]
struct Filmed(Option<Handle<Image>>);

/// The frames of a film in which the camera, the sun, the lines and the way of drawing glass all change.
fn film(is_pipelined: bool) -> Vec<Picture> {
    let (sender, pictures) = mpsc::channel();
    let mut game = Game::with(Some(default()), |app| {
        app.add_plugins((SightlinePlugins::default(), SightlineOverlayPlugin::default()))
            .add_plugins(ExtractResourcePlugin::<Filmed>::default())
            .init_resource::<Filmed>();
        let shoot = move |world: &World, filmed: Res<Filmed>| {
            filmed.0.iter().for_each(|image| sender.send(Picture::read(world, image)).unwrap());
        };
        app.sub_app_mut(RenderApp).add_systems(Render, shoot.in_set(RenderSystems::PostCleanup));
        if is_pipelined {
            app.add_plugins(PipelinedRenderingPlugin);
        }
    });
    assert_eq!(game.get_sub_app(RenderApp).is_none(), is_pipelined, "the renderer has moved to its thread");
    let Exhibits { camera, level, sun, cube, .. } = Exhibits::new(&mut game);
    game.insert(level, LevelCollider::default());
    let behind = game.prop(vec3(0.0, 0.0, -5.0));
    game.settle();
    game.updates(4);
    assert!(!game.keeps(camera, behind));

    let image = game.get::<RenderTarget>(camera).as_image().cloned();
    game.insert_resource(Filmed(image));
    for frame in 0..FRAMES {
        let time = frame as f32;
        // Every fourth frame is from behind the wall.
        let eye = if frame % 4 == 3 { vec3(1.0, 1.0, -9.0) } else { EYE + Vec3::X * 0.2 * time };
        game.insert(camera, looking(eye, Vec3::ZERO));
        game.insert(sun, looking(vec3(0.1 * time - 2.0, 0.9, 1.0), Vec3::ZERO));
        game.entity(cube).get_mut::<Transform>().unwrap().rotate_y(0.1);
        game.set(camera, [None, Some(ABuffer::default()), Some(ABuffer::software())][frame / 4].clone());
        game.update();
        assert_eq!(game.keeps(camera, behind), frame % 4 == 3);
    }
    (0..FRAMES).map(|_| pictures.recv_timeout(Duration::from_secs(300)).expect("each frame is drawn")).collect()
}

#[test]
fn with_all_our_plugins_each_frame_is_the_same_as_without_pipelining() {
    let [pipelined, plain] = [true, false].map(film);
    assert!(plain.windows(2).all(|pair| pair[0].differences(&pair[1], 0) > 100), "a late frame would show");
    for (frame, (pipelined, plain)) in pipelined.iter().zip(&plain).enumerate() {
        pipelined.assert_near(plain, 0, &format!("pipelined-{frame}"));
    }
}
