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

    // Where two meshes meet, a sample can be at one depth in both, and chunks change which is drawn last.
    for (pass, (msaa, chunks, ties)) in
        [(Msaa::Off, true, 0), (Msaa::Sample4, false, 0), (Msaa::Sample4, true, 2)].into_iter().enumerate()
    {
        twins.insert(cameras, (msaa, ViewCulling::default().with_chunks(chunks), monastery::pose(0.0)));
        twins.each(|game| game.updates(2));
        let mut drawn = [0, 0];
        for view in 0..VIEWS {
            let progress = (view * LAYOUT.route.len()) as f32 / VIEWS as f32 + if pass == 0 { 3.0 } else { 12.0 };
            twins.insert(cameras, monastery::pose(progress));
            let [ours, stock] = twins.frame(cameras);
            assert!(stock.distinct_colors() > 100);
            if ours.differences(&stock, 0) > ties {
                ours.assert_near(&stock, 0, &format!("tour-{pass}-{view}"));
            }
            drawn = [0, 1].map(|twin| drawn[twin] + twins[twin].drawn(cameras[twin]).len());
        }
        assert!(drawn[0] * 3 < drawn[1], "{drawn:?}");
    }
}
