//! Planar shadows on the left, and Bevy's shadow maps on the right, of the same swaying plant.

mod common;

use bevy::camera::visibility::NoFrustumCulling;
use bevy::light::NotShadowCaster;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_sightline::prelude::*;

const JOINTS: u16 = 6;
const BONE: f32 = 0.45;

#[derive(Component)]
struct Sways;

fn main() -> AppExit {
    common::app("shadows")
        .add_plugins(SightlinePlugins::default())
        .add_systems(Startup, setup)
        .add_systems(Update, sway)
        .add_systems(EguiPrimaryContextPass, show_figures)
        .run()
}

fn setup(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut bindposes: ResMut<Assets<SkinnedMeshInverseBindposes>>,
) {
    commands.spawn((Camera3d::default(), Transform::from_xyz(0.0, 5.5, 8.5).looking_at(Vec3::Y * 0.6, Vec3::Y)));
    let sun = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
    commands.spawn((
        sun,
        PlanarShadowLight::default(),
        Transform::from_xyz(-3.0, 3.6, 2.4).looking_at(Vec3::ZERO, Vec3::Y),
    ));

    let mut model = |mesh: Mesh, color: Color| (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(color)));
    let inverse_bindposes = bindposes
        .add(Vec::from_iter((0..JOINTS).map(|joint| Mat4::from_translation(Vec3::NEG_Y * BONE * f32::from(joint)))));
    for (x, is_planar) in [(-3.0, true), (3.0, false)] {
        let stair = (0..4)
            .map(|step| step as f32)
            .map(|step| (vec3(0.3 + 0.6 * step, 0.1 * step + 0.1, -0.6), vec3(0.6, 0.2 * step + 0.2, 3.0)));
        for (at, size) in stair.chain([(vec3(0.0, -0.1, 0.0), vec3(5.4, 0.2, 5.0))]) {
            let place = Transform::from_translation(at + Vec3::X * x);
            let mut block = commands.spawn((
                model(Cuboid::from_size(size).into(), Color::srgb(0.8, 0.76, 0.68)),
                NotShadowCaster,
                place,
            ));
            block.insert_if(PlanarShadowReceiver::default(), || is_planar);
        }

        let mut joints = vec![commands.spawn((Sways, Transform::from_xyz(x - 1.2, 0.0, 0.8))).id()];
        for joint in 1..usize::from(JOINTS) {
            joints.push(commands.spawn((Sways, Transform::from_xyz(0.0, BONE, 0.0), ChildOf(joints[joint - 1]))).id());
        }
        let skin = SkinnedMesh { inverse_bindposes: inverse_bindposes.clone(), joints };
        let plant = commands.spawn((model(plant(), Color::srgb(0.25, 0.6, 0.25)), skin, NoFrustumCulling)).id();
        let ring = commands
            .spawn((
                model(Torus::new(0.35, 0.6).into(), Color::srgb(0.9, 0.4, 0.15)),
                Transform::from_xyz(x + 1.5, 1.0, 2.3),
            ))
            .id();
        for caster in [plant, ring] {
            commands.entity(caster).insert_if((PlanarShadowCaster::default(), NotShadowCaster), || is_planar);
        }
    }
}

/// A stalk with leaves, each vertex bound to the two joints that it lies between.
fn plant() -> Mesh {
    let height = BONE * f32::from(JOINTS);
    let mut mesh = Cylinder::new(0.06, height).mesh().segments(24).build().translated_by(Vec3::Y * height / 2.0);
    for leaf in (2..12).map(|leaf| leaf as f32) {
        let turn = Quat::from_rotation_y(2.4 * leaf) * Quat::from_rotation_z(0.5);
        let blade = Sphere::new(1.0).mesh().uv(12, 8).scaled_by(vec3(0.4, 0.03, 0.16)).translated_by(Vec3::X * 0.4);
        mesh.merge(&blade.rotated_by(turn).translated_by(Vec3::Y * height * leaf / 11.0))
            .expect("they have the same attributes");
    }
    let positions =
        mesh.attribute(Mesh::ATTRIBUTE_POSITION).and_then(VertexAttributeValues::as_float3).unwrap_or_default();
    let places = positions.iter().map(|at| (at[1] / BONE).clamp(0.0, f32::from(JOINTS) - 1.001));
    let (joints, weights): (Vec<_>, Vec<_>) =
        places.map(|at| ([at as u16, at as u16 + 1, 0, 0], [1.0 - at.fract(), at.fract(), 0.0, 0.0])).unzip();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(joints))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights)
}

fn sway(mut joints: Query<&mut Transform, With<Sways>>, time: Res<Time>) {
    for mut joint in &mut joints {
        joint.rotation = Quat::from_rotation_z(0.1 * (1.3 * time.elapsed_secs()).cos())
            * Quat::from_rotation_x(0.06 * time.elapsed_secs().sin());
    }
}

fn show_figures(mut contexts: EguiContexts, stats: Single<&PlanarShadowStats>) {
    common::panel(&mut contexts, |ui| {
        ui.heading("Left: planar shadows    Right: shadow maps");
        ui.weak(format!("{} shadows on {} faces, in {} draws", stats.shadows, stats.faces, stats.draws));
    });
}
