//! All that we draw, at once, looks the same with each of Bevy's features as without.

use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy_sightline::prelude::*;

use super::exhibits::{Exhibits, SIZE, flat_differences, lines, unlit};
use super::features::{Feature, transmissive};
use crate::support::glass::Pane;
use crate::support::{Game, Picture, warnings_about};

/// The least change of a channel that counts as an effect.
const PLAIN_TO_SEE: u8 = 24;

fn glass_methods() -> [(&'static str, Option<ABuffer>); 3] {
    [("ordered", None), ("gpu", Some(ABuffer::default())), ("software", Some(ABuffer::software()))]
}

/// The picture with no feature of Bevy's, in which each effect is shown to take up some flat pixels.
fn reference(game: &mut Game, exhibits: &Exhibits) -> Picture {
    fn without<C: Component + Clone>(game: &mut Game, entity: Entity, stand_in: Option<C>, camera: Entity) -> Picture {
        let own = game.get::<C>(entity).clone();
        game.set(entity, stand_in);
        let picture = game.settled_picture(camera);
        game.insert(entity, own);
        picture
    }
    let &Exhibits { camera, level, sun, decal, cube } = exhibits;
    let (dimmed, filled) = (lines().with_hidden(HiddenEdges::Dimmed), lines().with_faces(LineFaces::Background));
    let lacking = [
        ("the order of glass", without(game, level, Some(StaticLevel::default()), camera)),
        ("the shadow", without::<PlanarShadowLight>(game, sun, None, camera)),
        ("the shadow on the decal", without::<PlanarShadowReceiver>(game, decal, None, camera)),
        ("the offset", without::<PolygonOffset>(game, decal, None, camera)),
        ("the fill", without(game, cube, Some(dimmed), camera)),
        ("the dimmed lines", without(game, cube, Some(filled.clone()), camera)),
        ("the lines", without(game, cube, Some(filled.with_hidden(HiddenEdges::Dimmed).with_width(0.0)), camera)),
    ];
    let reference = game.settled_picture(camera);
    let path = reference.keep("exhibits");
    for (effect, picture) in lacking {
        let count = flat_differences(&picture, &reference, PLAIN_TO_SEE);
        assert!(count > 20, "{effect} changes {count} pixels of {path:?}");
    }
    reference
}

#[test]
fn glass_shadows_lines_and_offsets_look_the_same_with_each_feature() {
    let mut game = Game::rendered();
    let exhibits = Exhibits::new(&mut game);
    let (camera, reference) = (exhibits.camera, reference(&mut game, &exhibits));
    let mut faults = Vec::new();
    let mut compare = |game: &mut Game, name: &str, tolerance: u8| {
        for (method, abuffer) in glass_methods() {
            game.set(camera, abuffer.clone());
            let picture = game.settled_picture(camera);
            if let Some(abuffer) = abuffer {
                let stats = game.get::<ABufferStats>(camera);
                assert_eq!((stats.backend, stats.meshes), (abuffer.backend, 2), "{name}");
            }
            let (count, path) =
                (flat_differences(&picture, &reference, tolerance), picture.keep(&format!("exhibits-{name}-{method}")));
            faults.extend((count > 0).then(|| format!("{count} pixels are wrong in {path:?}")));
        }
    };
    for feature in Feature::ALL {
        feature.switch_on(&mut game, camera);
        // Bloom spreads some of each colour over the others.
        compare(&mut game, &format!("{feature:?}"), if feature == Feature::Bloom { PLAIN_TO_SEE } else { 3 });
        if feature == Feature::Hdr {
            // Behind the glass and the lines, and before the shadow and the decal.
            let sheet = game.mesh(Rectangle::new(20.0, 20.0), transmissive(), Transform::from_xyz(0.0, 0.0, -1.5));
            compare(&mut game, "Transmission", 3);
            assert!(game.keeps(camera, sheet));
            game.entity(sheet).despawn();
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn shadows_and_lines_follow_a_jitter_bright_glass_blooms_and_bevys_oit_is_refused() {
    let mut game = Game::rendered();
    let Exhibits { camera, .. } = Exhibits::new(&mut game);
    let still = game.settled_picture(camera);
    // What does not move with TAA's jitter keeps its jagged edges.
    game.insert(camera, TemporalJitter { offset: vec2(4.0, 3.0) });
    let mut moved = game.settled_picture(camera);
    moved.0 = image::RgbImage::from_fn(SIZE.x, SIZE.y, |x, y| {
        x.checked_sub(4).zip(y.checked_sub(3)).map_or(still[(x, y)], |at| moved[at])
    });
    assert_eq!(flat_differences(&moved, &still, 3), 0, "see {:?}", [moved.keep("jittered"), still.keep("unjittered")]);
    game.set::<TemporalJitter>(camera, None);

    game.insert(camera, (Name::new("twice sorted"), OrderIndependentTransparencySettings::default()));
    let bevys = game.settled_picture(camera);
    for abuffer in [ABuffer::default(), ABuffer::software()] {
        game.insert(camera, abuffer);
        game.settled_picture(camera).assert_near(&bevys, 0, "with-oit");
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 0);
    }
    let warnings = warnings_about("twice sorted");
    assert!(
        matches!(&warnings[..], [only] if only.contains("OrderIndependent") && only.contains("remove")),
        "{warnings:?}"
    );
    game.entity(camera).despawn();

    // Bevy's sorting is right for one pane.
    let camera = game.plain_camera(SIZE, Vec3::Z * 5.0);
    game.insert(camera, crate::support::looking(Vec3::Z * 5.0, Vec3::Z * 9.0));
    Feature::Bloom.switch_on(&mut game, camera);
    let dark = game.settled_picture(camera);
    let pane = Pane::new(Vec3::Z * 12.0, Vec3::Y * std::f32::consts::PI, 0.0, 0.5);
    let bright = StandardMaterial { alpha_mode: AlphaMode::Blend, ..unlit(LinearRgba::new(40.0, 10.0, 2.0, 0.5)) };
    // Its sides fall between pixels, where antialiasing changes nothing.
    let pixel = 7.0 * 30f32.to_radians().tan() * 2.0 / SIZE.y as f32;
    game.mesh(Rectangle::from_length(20.0 * pixel), bright, pane.transform);
    let bevys = game.settled_picture(camera);
    assert!(bevys.differences(&dark, PLAIN_TO_SEE) > 2 * 20 * 20, "it glows beyond its sides");
    for abuffer in [ABuffer::default(), ABuffer::software()] {
        game.insert(camera, abuffer);
        game.settled_picture(camera).assert_near(&bevys, 2, "bright-glass");
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 1);
    }
}
