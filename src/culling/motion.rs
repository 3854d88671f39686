//! Keeps the renderer following what moves out of sight, for cameras that draw motion vectors.

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::camera::visibility::{NoCpuCulling, RenderLayers, SetViewVisibility, VisibilityRange};
use bevy::core_pipeline::prepass::MotionVectorPrepass;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;

type Moves =
    (With<Mesh3d>, Or<(Changed<GlobalTransform>, With<SkinnedMesh>)>, Without<VisibilityRange>, Without<NoCpuCulling>);

/// The renderer forgets where a mesh was once it is not visible, and TAA would then take it to be still
/// in the frame that it comes out. This marks it visible without putting it on any camera's list.
pub(super) fn follow_movers(
    cameras: Query<(&Camera, &Frustum, Option<&RenderLayers>), With<MotionVectorPrepass>>,
    mut movers: Query<
        (&mut ViewVisibility, &InheritedVisibility, &Aabb, &GlobalTransform, Option<&RenderLayers>),
        Moves,
    >,
) {
    for (_, frustum, camera_layers) in cameras.iter().filter(|(camera, ..)| camera.is_active) {
        for (mut visibility, inherited, aabb, transform, layers) in &mut movers {
            if inherited.get()
                && camera_layers.unwrap_or_default().intersects(layers.unwrap_or_default())
                && frustum.intersects_obb(aabb, &transform.affine(), true, false)
            {
                visibility.set_visible();
            }
        }
    }
}
