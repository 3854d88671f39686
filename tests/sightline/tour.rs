//! Culling never changes the picture.

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::common::monastery::{self, LAYOUT, LoadingKit};
use crate::support::Game;

const VIEWS: usize = 24;

#[test]
fn frames_along_the_tour_are_the_same_with_culling_on_and_off() {
    let mut game =
        Game::with(Some(default()), |app| _ = app.add_plugins((SightlinePlugins::default(), monastery::plugin)));
    game.update_until("the props", |world| !world.contains_resource::<LoadingKit>());
    game.settle();
    let [on, off] = [(); 2].map(|()| game.camera(uvec2(480, 270), Vec3::ZERO, Vec3::NEG_Z));
    game.insert(off, ViewCulling::default().with_enabled(false));

    for msaa in [Msaa::Off, Msaa::Sample4] {
        _ = [on, off].map(|camera| game.insert(camera, (msaa, monastery::pose(0.0))));
        game.settled_picture(on);
        let (mut drawn_on, mut drawn_off) = (0, 0);
        for view in 0..VIEWS {
            let pose = monastery::pose((view * LAYOUT.route.len()) as f32 / VIEWS as f32 + msaa.samples() as f32);
            _ = [on, off].map(|camera| game.insert(camera, pose));
            game.update();
            let expected = game.picture(off);
            assert!(expected.distinct_colors() > 100);
            game.picture(on).assert_near(&expected, 0, &format!("tour-{}x-{view}", msaa.samples()));
            drawn_on += game.drawn(on).len();
            drawn_off += game.drawn(off).len();
        }
        assert!(drawn_on * 3 < drawn_off, "{drawn_on} of {drawn_off} drawn");
    }
}
