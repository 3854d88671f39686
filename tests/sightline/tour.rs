//! Culling never changes the picture.

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::common::monastery::{self, Building, LAYOUT, LoadingKit};
use crate::support::Twins;

const VIEWS: usize = 10;

#[test]
fn frames_along_the_tour_are_stock_bevys() {
    let mut twins = Twins::with(|app| _ = app.add_plugins(monastery::plugin));
    twins.each(|game| {
        game.update_until("the monastery", |world| {
            let has_walls = world.query_filtered::<&Children, With<Building>>().iter(world).next().is_some();
            has_walls && !world.contains_resource::<LoadingKit>()
        });
    });
    twins.settle();
    let cameras = twins.each(|game| game.camera(uvec2(480, 270), Vec3::ZERO, Vec3::NEG_Z));

    let pose = |view: usize, start: f32| monastery::pose((view * LAYOUT.route.len()) as f32 / VIEWS as f32 + start);

    twins.insert(cameras, pose(0, 0.0));
    twins.each(|game| game.updates(2));
    let mut drawn = [0, 0];
    for view in 0..VIEWS {
        twins.insert(cameras, pose(view, 3.0));
        assert!(twins.assert_same_frame(cameras, &format!("tour-{view}")).distinct_colors() > 100);
        drawn = [0, 1].map(|twin| drawn[twin] + twins[twin].drawn(cameras[twin]).len());
    }
    assert!(drawn[0] * 3 < drawn[1], "{drawn:?}");

    // An MSAA sample can be at one depth in two meshes, and two apps need not draw those in one order.
    let (game, on) = (&mut twins[0], cameras[0]);
    let off = game.camera(uvec2(480, 270), Vec3::ZERO, Vec3::NEG_Z);
    game.insert(on, (Msaa::Sample4, ViewCulling::default().with_chunks(false)));
    game.insert(off, (Msaa::Sample4, ViewCulling::default().with_enabled(false), pose(0, 0.0)));
    game.updates(2);
    for view in 0..VIEWS {
        _ = [on, off].map(|camera| game.insert(camera, pose(view, 12.0)));
        game.update();
        game.picture(on).assert_near(&game.picture(off), 0, &format!("tour-msaa-{view}"));
    }
}
