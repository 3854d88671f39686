//! Has Bevy draw a scene of the core's methods as they do: each face in one unlit colour.

use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Sides, View};
use bevy_sightline_core::methods::{Material, Scene};

/// The material for [`mesh`].
pub fn material() -> StandardMaterial {
    StandardMaterial { unlit: true, ..default() }
}

/// For a camera that samples pixel centres and leaves colours as they are.
pub fn exact_colors() -> impl Bundle {
    (Msaa::Off, Tonemapping::None, DebandDither::Disabled)
}

/// Every side that is drawn, in the colour for its id, its corners and its material.
pub fn mesh(scene: &Scene, color: impl Fn(u32, [Vec3; 3], &Material) -> Color) -> Mesh {
    let (mut positions, mut colors) = (Vec::new(), Vec::new());
    for (id, ([a, b, c], material)) in (1..).zip(scene.triangles()) {
        positions.extend((material.sides != Sides::Back).then_some([a, b, c]).into_iter().flatten());
        positions.extend((material.sides != Sides::Front).then_some([c, b, a]).into_iter().flatten());
        colors.resize(positions.len(), color(id, [a, b, c], material).to_linear().to_f32_array());
    }
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
        .with_computed_flat_normals()
}

/// What a camera sees, once it has a picture.
pub fn view(camera: &Camera, pose: &Transform) -> Option<View> {
    View::new(pose.compute_affine(), camera.clip_from_view(), camera.physical_viewport_size()?).ok()
}
