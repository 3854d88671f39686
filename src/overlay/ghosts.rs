//! See-through copies of hidden props, which show through walls.

use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::ecs::entity::EntityHashMap;
use bevy::light::NotShadowCaster;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;

use super::panels::color;
use super::{Overlay, SightlineOverlayPlugin};
use crate::culling::Annotation;
use crate::explain::Verdict;

const MOST_GHOSTS: usize = 1000;
/// Takes a ghost over ten times nearer in depth.
const DEPTH_BIAS: f32 = 2e8;

/// Culling does not list a ghost, so it changes no figure.
#[derive(Component)]
#[require(Annotation, NoCpuCulling, NotShadowCaster)]
pub(super) struct Ghost;

/// To a camera that has no `RenderLayers`, Bevy shows `NoCpuCulling` meshes of every layer.
pub(super) fn spell_out_layers(
    mut commands: Commands,
    (overlay, settings): (Res<Overlay>, Res<SightlineOverlayPlugin>),
    cameras: Query<Entity, (With<Camera3d>, Without<RenderLayers>)>,
) {
    if overlay.switches.ghosts && !settings.gizmo_layers.intersects(&default()) {
        cameras.iter().for_each(|camera| _ = commands.entity(camera).try_insert(RenderLayers::default()));
    }
}

pub(super) fn haunt(
    mut commands: Commands,
    (overlay, settings): (Res<Overlay>, Res<SightlineOverlayPlugin>),
    props: Query<(Ref<Mesh3d>, Ref<GlobalTransform>), Without<SkinnedMesh>>,
    materials: Option<ResMut<Assets<StandardMaterial>>>,
    (mut ghosts, mut material): (Local<EntityHashMap<Entity>>, Local<Option<Handle<StandardMaterial>>>),
) {
    let Some(mut materials) = materials else { return };
    let mut former = std::mem::take(&mut *ghosts);
    let hidden = overlay.census.marks.iter().filter(|mark| mark.verdict == Verdict::Occluded && !mark.is_level);
    for prop in hidden.take(if overlay.switches.ghosts { MOST_GHOSTS } else { 0 }).map(|mark| mark.entity) {
        let Ok((mesh, pose)) = props.get(prop) else { continue };
        let copy = (Mesh3d::clone(&mesh), *pose, pose.compute_transform());
        let ghost = match former.remove(&prop) {
            Some(ghost) if mesh.is_changed() || pose.is_changed() => {
                commands.get_entity(ghost).map_or(ghost, |mut ghost| ghost.try_insert(copy).id())
            }
            Some(ghost) => ghost,
            None => {
                let material = material.get_or_insert_with(|| {
                    let see_through = color(Verdict::Occluded).with_alpha(0.4).into();
                    materials.add(StandardMaterial { unlit: true, depth_bias: DEPTH_BIAS, ..see_through })
                });
                commands.spawn((Ghost, copy, MeshMaterial3d(material.clone()), settings.gizmo_layers.clone())).id()
            }
        };
        ghosts.insert(prop, ghost);
    }
    for (_, ghost) in former {
        commands.get_entity(ghost).iter_mut().for_each(EntityCommands::try_despawn);
    }
}
