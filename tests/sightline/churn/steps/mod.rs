//! Every kind of step, and how often it is taken.

mod actors;
mod scenery;
mod viewers;

use bevy::camera::visibility::{NoCpuCulling, NoFrustumCulling, RenderLayers, VisibilityRange};
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::ecs::entity_disabling::Disabled;
use bevy::light::NotShadowCaster;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use super::assets::between;
use super::stage::{CAMERAS, Dormant, LIGHTS, NODES, Repertoire, Stage};

/// A weight, a name and what it does.
type Step = (usize, &'static str, fn(&mut Stage));

const SAME_PICTURE: &[Step] = &[
    (12, "spawn a prop", scenery::spawn_prop),
    (3, "spawn a door", scenery::spawn_door),
    (4, "load a level", scenery::load_level),
    (2, "load a kit", scenery::load_kit),
    (1, "load a scene", scenery::load_scene),
    (1, "unload a level", |stage| stage.with::<StaticLevel>(NODES, |stage, root| stage.game.entity(root).despawn())),
    (5, "despawn", scenery::despawn),
    (2, "clone", scenery::clone),
    (12, "move", |stage| stage.with::<Transform>(NODES, scenery::shift)),
    (4, "move a level", |stage| stage.with::<StaticLevel>(NODES, scenery::shift)),
    (4, "move an occluder", |stage| stage.with::<Occluder>(NODES, scenery::shift)),
    (6, "reparent", scenery::reparent),
    (5, "hide or show", |stage| scenery::hide_or_show(stage, NODES)),
    (4, "swap a mesh", scenery::swap_mesh),
    (4, "edit a mesh", scenery::edit_mesh),
    (4, "swap a material", scenery::swap_material),
    (4, "edit a material", scenery::edit_material),
    (3, "StaticLevel", |stage| stage.toggle(NODES, |rng| scenery::level_settings(rng, Repertoire::SamePicture))),
    (2, "level settings", scenery::change_level_settings),
    (3, "Occluder", |stage| stage.toggle(NODES, |_| Occluder::default())),
    (3, "NotOccluder", |stage| stage.toggle(NODES, |_| NotOccluder)),
    (3, "NoOcclusion", |stage| stage.toggle(NODES, |_| NoOcclusion)),
    (2, "Watched", |stage| stage.toggle(NODES, |_| Watched::default())),
    (2, "LevelCollider", scenery::toggle_collider),
    (3, "RenderLayers", |stage| stage.toggle(NODES, layers)),
    (4, "VisibilityRange", |stage| stage.toggle(NODES, visibility_range)),
    (2, "spawn a proxy", scenery::spawn_proxy),
    (2, "NotShadowCaster", |stage| stage.toggle(NODES, |_| NotShadowCaster)),
    (2, "NoFrustumCulling", scenery::toggle_escape::<NoFrustumCulling>),
    (6, "pose an actor", actors::pose),
    (2, "replace an actor", actors::replace),
    (2, "add a camera", viewers::add_camera),
    (2, "drop a camera", viewers::drop_camera),
    (14, "move a camera", viewers::move_camera),
    (2, "resize", viewers::resize),
    (2, "set a viewport", viewers::set_viewport),
    (3, "change a projection", viewers::change_projection),
    (1, "switch a camera", viewers::switch_camera),
    (2, "a camera's RenderLayers", |stage| stage.toggle(CAMERAS, layers)),
    (2, "ViewCulling", viewers::toggle_culling_settings),
    (3, "add a light", viewers::add_light),
    (2, "drop a light", viewers::drop_light),
    (4, "move a light", |stage| stage.with::<Transform>(LIGHTS, viewers::move_light)),
    (1, "hide or show a light", |stage| scenery::hide_or_show(stage, LIGHTS)),
];

const THE_REST: &[Step] = &[
    (4, "Disabled", scenery::toggle_escape::<Disabled>),
    (2, "Dormant", scenery::toggle_escape::<Dormant>),
    (1, "take a mesh away", |stage| stage.with::<Mesh3d>(NODES, |stage, it| stage.game.set(it, None::<Mesh3d>))),
    (1, "delay a mesh", scenery::delay_mesh),
    (1, "delay a texture", scenery::delay_texture),
    (5, "deliver assets", scenery::deliver_assets),
    (1, "a custom material", scenery::use_custom_material),
    (1, "the default method", scenery::change_default_method),
    (1, "a swarm", scenery::toggle_swarm),
    (1, "NoCpuCulling", |stage| stage.toggle(NODES, |_| NoCpuCulling)),
    (2, "OccluderProxy", |stage| stage.toggle(NODES, |_| OccluderProxy)),
    (2, "HiddenLines", |stage| stage.toggle(NODES, hidden_lines)),
    (2, "PolygonOffset", |stage| stage.toggle(NODES, |rng| PolygonOffset::new(0.0, between(rng, -9.0, 9.0)))),
    (2, "PlanarShadowCaster", |stage| stage.toggle(NODES, |_| PlanarShadowCaster::default())),
    (2, "PlanarShadowReceiver", |stage| stage.toggle(NODES, |_| PlanarShadowReceiver::default())),
    (1, "PlanarShadowLight", |stage| stage.toggle(LIGHTS, |_| PlanarShadowLight::default())),
    (1, "a light's RenderLayers", |stage| stage.toggle(LIGHTS, layers)),
    (1, "ABuffer", |stage| stage.toggle(CAMERAS, |rng| if rng.bool() { ABuffer::software() } else { default() })),
    (1, "Msaa", |stage| stage.with::<Camera>(CAMERAS, |stage, camera| _ = stage.game.insert(camera, Msaa::Sample4))),
    (1, "invert culling", viewers::invert_culling),
    (1, "DeferredPrepass", |stage| stage.toggle(CAMERAS, |_| DeferredPrepass)),
    (1, "deferred rendering", |stage| {
        stage.with::<Camera>(CAMERAS, |stage, camera| _ = stage.game.insert(camera, (DepthPrepass, DeferredPrepass)));
    }),
];

/// A scene to start from.
pub fn set_out(stage: &mut Stage) {
    (0..3).for_each(|_| scenery::load_level(stage));
    scenery::load_kit(stage);
    (0..40).for_each(|_| scenery::spawn_prop(stage));
    (0..2).for_each(|_| viewers::add_light(stage));
    (0..6).for_each(|_| actors::spawn(stage));
    (0..3).for_each(|_| viewers::add_camera(stage));
}

/// Takes a random step, and returns its name.
pub fn take_one(stage: &mut Stage) -> &'static str {
    let rest = if stage.repertoire == Repertoire::Everything { THE_REST } else { &[] };
    let lots: Vec<_> = SAME_PICTURE.iter().chain(rest).flat_map(|step| std::iter::repeat_n(step, step.0)).collect();
    let (_, name, take) = lots[stage.rng.usize(..lots.len())];
    take(stage);
    name
}

fn layers(rng: &mut Rng) -> RenderLayers {
    RenderLayers::from_layers([&[1][..], &[0, 1], &[0, 70]][rng.usize(..3)])
}

fn visibility_range(rng: &mut Rng) -> VisibilityRange {
    let (start, end) = (between(rng, -8.0, 8.0).max(0.0), between(rng, 12.0, 30.0));
    let fade = if rng.bool() { 0.0 } else { 2.0 };
    VisibilityRange { start_margin: start..start + fade, end_margin: end - fade..end, use_aabb: rng.bool() }
}

fn hidden_lines(rng: &mut Rng) -> HiddenLines {
    let hidden = if rng.bool() { HiddenEdges::Omitted } else { HiddenEdges::Dashed };
    HiddenLines::default().with_hidden(hidden).with_faces(if rng.bool() { LineFaces::Background } else { default() })
}
