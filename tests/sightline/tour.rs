//! Culling never changes the picture.

use bevy::prelude::*;

use crate::common::monastery::{self, Building, LAYOUT, LoadingKit};
use crate::support::Twins;

const VIEWS: usize = 12;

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

    for msaa in [Msaa::Off, Msaa::Sample4] {
        twins.insert(cameras, (msaa, monastery::pose(0.0)));
        twins.each(|game| game.updates(3));
        let mut drawn = [0, 0];
        for view in 0..VIEWS {
            let progress = (view * LAYOUT.route.len()) as f32 / VIEWS as f32 + 3.0 * msaa.samples() as f32;
            twins.insert(cameras, monastery::pose(progress));
            let picture = twins.assert_same_frame(cameras, &format!("tour-{}x-{view}", msaa.samples()));
            assert!(picture.distinct_colors() > 100);
            drawn = [0, 1].map(|twin| drawn[twin] + twins[twin].drawn(cameras[twin]).len());
        }
        assert!(drawn[0] * 3 < drawn[1], "{drawn:?}");
    }
}
