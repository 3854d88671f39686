//! Steps for skinned and morphed meshes. They hide nothing, and only pictures check them.

use bevy::camera::visibility::DynamicSkinnedMeshBounds;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

use crate::churn::assets::{self, REACH};
use crate::churn::stage::Stage;
use crate::support::random_point;

/// A box that a morph target moves, or that a joint does, with bounds that follow it or not.
pub fn spawn(stage: &mut Stage) {
    let (mesh, pose) = (assets::prop(&mut stage.rng), assets::pose(&mut stage.rng, REACH));
    let (count, material) = (mesh.count_vertices(), stage.game.add::<StandardMaterial>(Color::srgb(0.9, 0.7, 0.2)));
    let actor = stage.game.spawn((pose, MeshMaterial3d(material)));
    let mesh = if stage.rng.u8(..3) == 0 {
        stage.game.insert(actor, MeshMorphWeights::Value { weights: vec![0.0] });
        mesh.with_morph_targets(vec![
            MorphAttributes { position: random_point(&mut stage.rng, 5.0), ..default() };
            count
        ])
    } else {
        let joints = vec![stage.game.spawn((Transform::default(), ChildOf(actor)))];
        let inverse_bindposes = stage.game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY]);
        stage.game.insert(actor, SkinnedMesh { inverse_bindposes, joints });
        stage.game.set(actor, stage.rng.bool().then_some(DynamicSkinnedMeshBounds));
        mesh.with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[0; 4]; count]))
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; count])
            .with_generated_skinned_mesh_bounds()
            .expect("it has joints and weights")
    };
    let mesh = Mesh3d(stage.game.add(mesh));
    stage.actors.push(stage.game.insert(actor, mesh));
}

pub fn pose(stage: &mut Stage) {
    let actor = stage.actors[stage.rng.usize(..stage.actors.len())];
    match stage.game.world().get::<SkinnedMesh>(actor).map(|skin| skin.joints[0]) {
        Some(joint) => stage.game.insert(joint, Transform::from_translation(random_point(&mut stage.rng, 4.0))),
        None => stage.game.insert(actor, MeshMorphWeights::Value { weights: vec![stage.rng.f32()] }),
    };
}

pub fn replace(stage: &mut Stage) {
    let actor = stage.actors.swap_remove(stage.rng.usize(..stage.actors.len()));
    stage.game.entity(actor).despawn();
    spawn(stage);
}
