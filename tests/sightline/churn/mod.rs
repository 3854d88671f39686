//! Random changes of every kind, by the thousand, with the promise checked after each update.
//!
//! | Variable | Default | Is |
//! |---|---|---|
//! | `CHURN_SEED` | 0 | the first seed |
//! | `CHURN_SEEDS` | 2, or 1 with a renderer | how many seeds run |
//! | `CHURN_STEPS` | 1,500, or 200 to 400 with a renderer | the steps for each |

mod alone;
mod assets;
mod brute_force;
mod faults;
mod lighting;
mod memory;
mod renderer;
mod stage;
mod steps;
mod verdict;

use std::ops::Range;

use bevy::camera::visibility::RenderLayers;
use bevy::core_pipeline::prepass::DeferredPrepass;
use bevy::light::{DirectionalLightShadowMap, PointLightShadowMap};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::render_asset::RenderAssetBytesPerFrame;
use bevy_sightline::prelude::*;

use crate::common::headless;
use crate::support::{Game, Twins};
use stage::{Repertoire, Stage};
use verdict::Tally;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn seeds(default_count: u64) -> Range<u64> {
    let first = setting("CHURN_SEED", 0);
    first..first + setting("CHURN_SEEDS", default_count)
}

/// A game with no renderer that every step can be taken in.
fn blind_game() -> Game {
    Game::with(None, |app| stage::prepare(app.add_plugins(SightlinePlugins::default())))
}

fn blind_stock_game() -> Game {
    Game::with(None, stage::prepare)
}

#[test]
fn nothing_that_brute_force_sees_is_missing() {
    alone::run("churn::nothing_that_brute_force_sees_is_missing", 1, || {
        let (mut tally, mut steps) = (Tally::default(), 0);
        for seed in seeds(2) {
            let mut stage = Stage::new(blind_game(), Repertoire::Everything);
            stage.open(seed);
            while stage.steps < setting("CHURN_STEPS", 1500) {
                stage.advance();
                alone::sometimes_finish_tasks(&mut stage.rng);
                if let Err(fault) = verdict::check(&mut stage, &mut tally) {
                    panic!("{}: {fault}", stage.whereabouts());
                }
            }
            steps += stage.steps;
            stage.close();
        }
        println!("seeds {:?}, {steps} steps: {tally:?}", seeds(2));
        assert!(tally.culled * 2 > tally.hidden && tally.hidden * 10 > tally.seen, "too little was culled");
        assert!(tally.seen_in_parts > 0 && tally.lamps > 0 && tally.casters > 0, "a check never ran");
    });
}

/// Two apps would compile at different paces, so the rays are told what this one's renderer drew.
#[test]
fn nothing_is_missing_while_shaders_compile_and_uploads_wait() {
    let plugins = headless::plugins(Some(default())).set(RenderPlugin::default());
    let game = Game::of(plugins, |app| {
        stage::prepare(app.add_plugins(SightlinePlugins::default()));
        app.insert_resource(PointLightShadowMap { size: 32 }).insert_resource(DirectionalLightShadowMap { size: 32 });
    });
    let (mut stage, mut tally) = (Stage::new(game, Repertoire::SamePicture), Tally::default());
    for seed in seeds(1) {
        stage.open(seed);
        while stage.steps < setting("CHURN_STEPS", 400) {
            let has_budget = stage.steps / 50 % 2 == 1;
            stage.game.insert_resource(RenderAssetBytesPerFrame { max_bytes: has_budget.then_some(512) });
            stage.advance();
            if let Err(fault) = verdict::check(&mut stage, &mut tally) {
                panic!("{}: {fault}", stage.whereabouts());
            }
            // On a busy machine the compiler would never catch up, and so nothing would be hidden.
            if stage.rng.u8(..16) == 0 {
                stage.game.finish_compiling();
            }
        }
        stage.game.finish_compiling();
        stage.close();
    }
    println!("seeds {:?}: {tally:?}", seeds(1));
    assert!(tally.undrawn > 100 && tally.culled > 100, "too little was held up, or culled");
}

/// Bevy's shadow passes go by the layers that a mesh had when it was last extracted, for whatever cause.
fn extract_again<E: EntityEvent>(event: On<E, RenderLayers>, mut meshes: Query<&mut Mesh3d>) {
    if let Ok(mut mesh) = meshes.get_mut(event.event_target()) {
        mesh.set_changed();
    }
}

/// Bevy sorts a blended mesh by where it was when it last came into view, which culling makes later.
fn sort_again(
    mut meshes: Query<(&mut Mesh3d, &MeshMaterial3d<StandardMaterial>)>,
    materials: Res<Assets<StandardMaterial>>,
) {
    for (mut mesh, material) in &mut meshes {
        if materials.get(material).is_some_and(|material| material.alpha_mode == AlphaMode::Blend) {
            mesh.set_changed();
        }
    }
}

#[test]
fn every_picture_is_stock_bevys() {
    let twins = Twins::with(|app| {
        stage::prepare(app.add_observer(extract_again::<Insert>).add_observer(extract_again::<Remove>));
        app.add_systems(Update, sort_again);
    });
    let mut stages = twins.into_games().map(|game| Stage::new(game, Repertoire::SamePicture));
    let (mut steps, mut pictures, mut varied, mut occluded) = (0, 0, 0, 0);
    let (mut multisampled, mut deferred) = (0, 0);
    for seed in seeds(1) {
        stages.iter_mut().for_each(|stage| stage.open(seed));
        while stages[0].steps < setting("CHURN_STEPS", 200) {
            stages.iter_mut().for_each(Stage::advance);
            if let Err(fault) = verdict::check(&mut stages[0], &mut Tally::default()) {
                panic!("{}: {fault}", stages[0].whereabouts());
            }
            let [ours, stock] = &stages;
            for (&camera, &twin) in ours.cameras.iter().zip(&stock.cameras).filter(|(it, _)| ours.is_active(**it)) {
                let (picture, expected) = (ours.game.picture(camera), stock.game.picture(twin));
                // Lights are summed in the order of their entities, which can round differently.
                if picture.differences(&expected, 1) > 0 {
                    eprintln!("{}", ours.whereabouts());
                    picture.assert_near(&expected, 1, "churn");
                }
                let meshes = ours.game.get::<CullingStats>(camera).meshes;
                pictures += 1;
                multisampled += usize::from(*ours.game.get::<Msaa>(camera) != Msaa::Off);
                deferred += usize::from(ours.game.has::<DeferredPrepass>(camera));
                varied += usize::from(expected.distinct_colors() > 3);
                occluded += meshes.in_frustum - meshes.drawn;
            }
        }
        steps += stages[0].steps;
        stages.iter_mut().for_each(Stage::close);
    }
    println!("seeds {:?}, {steps} steps: {pictures} pictures, {varied} varied, {occluded} meshes occluded", seeds(1));
    assert!(varied * 2 > pictures && occluded > pictures, "the pictures show too little");
    assert!(multisampled > 10 && deferred > 10, "{multisampled} pictures had MSAA, and {deferred} were deferred");
}
