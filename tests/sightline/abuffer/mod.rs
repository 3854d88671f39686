//! Both back ends of the A-buffer.

mod exact;
mod like_bevy;
mod order;
mod probe;
mod shaders;
mod steady;

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::glass::Pane;
use crate::support::{Game, Picture, materials};

const SIZE: UVec2 = UVec2::new(320, 240);
const EYE: Vec3 = Vec3::new(0.3, 0.8, 3.4);

fn back_ends() -> [(ABuffer, &'static str); 2] {
    [(ABuffer::default(), "gpu"), (ABuffer::software(), "software")]
}

fn game() -> Game {
    Game::with(Some(default()), |app| _ = app.add_plugins((SightlinePlugins::default(), materials::plugin)))
}

fn on_both(test: impl Fn(&mut Game, Entity, ABuffer, &str)) {
    for (abuffer, name) in back_ends() {
        let mut game = game();
        let camera = game.plain_camera(SIZE, EYE);
        game.insert(camera, abuffer.clone());
        test(&mut game, camera, abuffer.clone(), name);
        assert_eq!(game.get::<ABufferStats>(camera).backend, abuffer.backend);
    }
}

#[track_caller]
fn assert_exact(game: &mut Game, camera: Entity, panes: &[Pane], name: &str) -> Picture {
    let picture = game.settled_picture(camera);
    let errors = game.errors(camera, &picture, panes);
    println!("{name}: {errors:?}");
    assert!(errors.wrong_inside < 0.002 && errors.mean_at_edges < 10.0, "{errors:?}; see {:?}", picture.keep(name));
    picture
}

/// The most that any channel differs.
fn gap(one: [u8; 3], other: [u8; 3]) -> u8 {
    one.into_iter().zip(other).map(|(one, other)| one.abs_diff(other)).fold(0, u8::max)
}

/// Counts the pixels that are not at an edge of the expected picture, and those of them that are off by more than 4.
fn compare_smooth_parts(ours: &Picture, expected: &Picture) -> (usize, usize) {
    let is_smooth = |&(x, y): &(u32, u32)| {
        (0..9).all(|at| gap(expected[(x + at % 3 - 1, y + at / 3 - 1)].0, expected[(x, y)].0) < 16)
    };
    let inner = (1..expected.height() - 1).flat_map(|y| (1..expected.width() - 1).map(move |x| (x, y)));
    let gaps = Vec::from_iter(inner.filter(is_smooth).map(|at| gap(ours[at].0, expected[at].0)));
    (gaps.len(), gaps.iter().filter(|&&gap| gap > 4).count())
}

/// Draws a scene that Bevy's sorting gets right, by that and by each back end. Returns Bevy's picture.
#[track_caller]
fn assert_like_bevy(game: &mut Game, camera: Entity, name: &str) -> Picture {
    game.set::<ABuffer>(camera, None);
    let stock = game.settled_picture(camera);
    for (abuffer, back_end) in back_ends() {
        game.insert(camera, abuffer);
        let ours = game.settled_picture(camera);
        assert!(game.get::<ABufferStats>(camera).meshes > 0, "{name}: the {back_end} back end draws nothing");
        let (compared, wrong) = compare_smooth_parts(&ours, &stock);
        let keep = || [ours.keep(&format!("{name}-{back_end}")), stock.keep(&format!("{name}-expected"))];
        assert!(compared > 2000 && wrong == 0, "{wrong} of {compared} pixels differ; see {:?}", keep());
    }
    game.set::<ABuffer>(camera, None);
    stock
}

fn glass(color: Color) -> StandardMaterial {
    StandardMaterial { base_color: color.with_alpha(0.6), alpha_mode: AlphaMode::Blend, ..default() }
}

fn unlit(color: Color) -> StandardMaterial {
    StandardMaterial { base_color: color, unlit: true, ..glass(color) }
}

fn middle(picture: &Picture) -> [u8; 3] {
    picture[(picture.width() / 2, picture.height() / 2)].0
}
