//! Steps that change meshes, materials and the hierarchy.

use bevy::camera::primitives::Aabb;
use bevy::pbr::DefaultOpaqueRendererMethod;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::churn::assets::{self, Custom, REACH};
use crate::churn::stage::{Cast, NODES, Repertoire, Stage};
use crate::support::random_point;

type Paint = MeshMaterial3d<StandardMaterial>;

/// No more is spawned while there are this many nodes.
const MOST_NODES: usize = 110;
/// Enough moving meshes for culling to give up its octrees.
const SWARM: usize = 600;

/// A new mesh and a new material, or those of other entities.
fn model(stage: &mut Stage, shape: fn(&mut Rng) -> Mesh) -> (Mesh3d, Paint) {
    let (mesh, material) = (shape(&mut stage.rng), assets::material(&mut stage.rng, stage.repertoire));
    let mut model = (Mesh3d(stage.game.add(mesh)), MeshMaterial3d(stage.game.add(material)));
    match stage.rng.u8(..6) {
        0 => stage.with::<Mesh3d>(NODES, |stage, other| model.0 = stage.game.get::<Mesh3d>(other).clone()),
        1 => stage.with::<Paint>(NODES, |stage, other| model.1 = stage.game.get::<Paint>(other).clone()),
        _ => {}
    }
    model
}

fn spawn(stage: &mut Stage, reach: f32, bundle: impl Bundle) -> Entity {
    let node = stage.game.spawn((bundle, assets::pose(&mut stage.rng, reach), Visibility::default()));
    stage.nodes.push(node);
    node
}

pub fn spawn_prop(stage: &mut Stage) {
    if stage.nodes.len() < MOST_NODES {
        let model = model(stage, assets::prop);
        spawn(stage, REACH, model);
    }
}

pub fn spawn_door(stage: &mut Stage) {
    if stage.nodes.len() < MOST_NODES {
        let model = model(stage, assets::wall);
        spawn(stage, REACH, (model, Occluder::default()));
    }
}

/// A masked wall with no hole, which is a proxy or has one. No step changes either, so the game's word stays true.
pub fn spawn_proxy(stage: &mut Stage) {
    if stage.nodes.len() < MOST_NODES {
        let (group, mesh) = (spawn(stage, REACH, ()), assets::wall(&mut stage.rng));
        let masked = StandardMaterial { alpha_mode: AlphaMode::Mask(0.5), ..default() };
        let (mesh, material): (_, Paint) = (Mesh3d(stage.game.add(mesh)), MeshMaterial3d(stage.game.add(masked)));
        let wall = stage.game.spawn((mesh.clone(), material, ChildOf(group)));
        let proxy = if stage.rng.bool() { wall } else { stage.game.spawn((mesh, ChildOf(group))) };
        stage.game.insert(proxy, OccluderProxy);
    }
}

pub fn level_settings(rng: &mut Rng, repertoire: Repertoire) -> StaticLevel {
    StaticLevel::default()
        .with_chunk_size([None, Some(2), Some(8), Some(8), Some(128)][rng.usize(..5)])
        .with_custom_materials_opaque(rng.bool())
        .with_ordered_glass(rng.bool() && repertoire == Repertoire::Everything)
}

pub fn change_level_settings(stage: &mut Stage) {
    let settings = level_settings(&mut stage.rng, stage.repertoire);
    stage.with::<StaticLevel>(NODES, |stage, root| _ = stage.game.insert(root, settings));
}

pub fn load_level(stage: &mut Stage) {
    if stage.nodes.len() >= MOST_NODES {
        return despawn(stage);
    }
    let settings = level_settings(&mut stage.rng, stage.repertoire);
    let root = spawn(stage, 2.0, settings);
    let wing = spawn(stage, 2.0, ChildOf(root));
    for _ in 0..stage.rng.u8(1..7) {
        let (model, parent) = (model(stage, assets::wall), if stage.rng.bool() { root } else { wing });
        spawn(stage, REACH * 0.7, (model, ChildOf(parent)));
    }
}

/// A level of one mesh, placed many times.
pub fn load_kit(stage: &mut Stage) {
    if stage.nodes.len() >= MOST_NODES {
        return despawn(stage);
    }
    let settings = level_settings(&mut stage.rng, stage.repertoire);
    let (root, piece) = (spawn(stage, 2.0, settings), model(stage, assets::sculpt));
    for _ in 0..stage.rng.u8(2..11) {
        spawn(stage, REACH, (piece.clone(), ChildOf(root)));
    }
}

/// A level whose meshes Bevy spawns, as from a file.
pub fn load_scene(stage: &mut Stage) {
    if stage.nodes.len() < MOST_NODES {
        let mut world = World::new();
        for _ in 0..2 {
            let pose = assets::pose(&mut stage.rng, REACH * 0.7);
            world.spawn((model(stage, assets::wall), pose, Visibility::default()));
        }
        let scene = WorldAssetRoot(stage.game.add(WorldAsset::new(world)));
        let settings = level_settings(&mut stage.rng, stage.repertoire);
        spawn(stage, 2.0, (scene, settings));
    }
}

pub fn despawn(stage: &mut Stage) {
    if let Some(node) = stage.pick(NODES, |_, _| true) {
        stage.game.entity(node).despawn();
    }
}

/// The copy has the plugin's private components too, unless they forbid it.
pub fn clone(stage: &mut Stage) {
    stage.with::<Mesh3d>(NODES, |stage, node| {
        if stage.nodes.len() < MOST_NODES && !stage.game.has::<WorldAssetRoot>(node) {
            let copy = stage.game.entity(node).clone_and_spawn();
            stage.game.insert(copy, assets::pose(&mut stage.rng, REACH));
            stage.nodes.push(copy);
        }
    });
}

/// A nudge or a leap.
pub fn shift(stage: &mut Stage, node: Entity) {
    let mut pose = *stage.game.get::<Transform>(node);
    if stage.rng.bool() {
        pose.translation += random_point(&mut stage.rng, 1.0);
    } else {
        pose = assets::pose(&mut stage.rng, if stage.game.has::<Children>(node) { 3.0 } else { REACH });
    }
    stage.game.insert(node, pose);
}

pub fn reparent(stage: &mut Stage) {
    stage.with::<Transform>(NODES, |stage, node| {
        let is_outside = |stage: &Stage, other| {
            let parent = |&entity: &Entity| stage.game.world().get(entity).map(ChildOf::parent);
            std::iter::successors(Some(other), parent).all(|above| above != node)
        };
        let wants_group = stage.rng.bool();
        let is_fit =
            |stage: &Stage, other| is_outside(stage, other) && stage.game.has::<Children>(other) == wants_group;
        let parent = stage.pick(NODES, is_fit).filter(|_| stage.rng.u8(..3) > 0);
        stage.game.set(node, parent.map(ChildOf));
    });
}

pub fn hide_or_show(stage: &mut Stage, list: Cast) {
    if stage.rng.u8(..5) < 2 {
        let visibility = if stage.rng.u8(..4) == 0 { Visibility::Visible } else { Visibility::Hidden };
        stage.with::<Visibility>(list, |stage, entity| _ = stage.game.insert(entity, visibility));
    } else if let Some(hidden) = stage.pick(list, |stage, it| stage.game.get::<Visibility>(it) == Visibility::Hidden) {
        stage.game.insert(hidden, Visibility::Inherited);
    }
}

pub fn swap_mesh(stage: &mut Stage) {
    let shape = if stage.rng.bool() { assets::wall } else { assets::prop };
    let (mesh, _) = model(stage, shape);
    stage.with::<Paint>(NODES, |stage, node| _ = stage.game.insert(node, mesh));
}

pub fn edit_mesh(stage: &mut Stage) {
    stage.with::<Mesh3d>(NODES, |stage, node| {
        let (id, rng) = (stage.game.get::<Mesh3d>(node).id(), &mut stage.rng);
        let mut meshes = stage.game.world_mut().resource_mut::<Assets<Mesh>>();
        let Some(mut mesh) = meshes.get_mut(id) else { return };
        match rng.u8(..6) {
            0 => *mesh = assets::wall(rng),
            1 => *mesh = assets::sculpt(rng),
            2 => assets::dent(&mut mesh, rng),
            3 => mesh.scale_by(Vec3::splat(assets::between(rng, 0.5, 1.5))),
            _ => mesh.translate_by(random_point(rng, 3.0)),
        }
    });
}

pub fn swap_material(stage: &mut Stage) {
    let (_, material) = model(stage, assets::prop);
    stage.with::<Mesh3d>(NODES, |stage, node| {
        stage.game.entity(node).remove::<MeshMaterial3d<Custom>>().insert(material);
    });
}

fn replace_material(stage: &mut Stage, material: StandardMaterial) {
    stage.with::<Paint>(NODES, |stage, node| {
        let handle = stage.game.get::<Paint>(node).0.clone();
        stage.game.edit(&handle, |old| *old = material);
    });
}

pub fn edit_material(stage: &mut Stage) {
    let material = assets::material(&mut stage.rng, stage.repertoire);
    replace_material(stage, material);
}

pub fn use_custom_material(stage: &mut Stage) {
    let material = MeshMaterial3d::<Custom>(stage.game.add(Custom {}));
    stage.with::<Mesh3d>(NODES, |stage, node| _ = stage.game.entity(node).remove::<Paint>().insert(material));
}

pub fn change_default_method(stage: &mut Stage) {
    let defers = stage.rng.u8(..40) == 0;
    stage.defers_by_default |= defers;
    stage.game.insert_resource(match defers {
        true => DefaultOpaqueRendererMethod::deferred(),
        false => DefaultOpaqueRendererMethod::forward(),
    });
}

pub fn delay_mesh(stage: &mut Stage) {
    stage.with::<Mesh3d>(NODES, |stage, node| {
        let handle = stage.game.get::<Mesh3d>(node).0.clone();
        stage.game.world_mut().resource_mut::<Assets<Mesh>>().remove(&handle);
        stage.late_meshes.push(handle);
    });
}

pub fn delay_texture(stage: &mut Stage) {
    let texture = stage.game.world().resource::<Assets<Image>>().reserve_handle();
    replace_material(stage, texture.clone().into());
    stage.late_images.push(texture);
}

pub fn deliver_assets(stage: &mut Stage) {
    let world = stage.game.world_mut();
    for mesh in stage.late_meshes.drain(..) {
        world.resource_mut::<Assets<Mesh>>().insert(&mesh, assets::wall(&mut stage.rng)).expect("the handle lives");
    }
    for image in stage.late_images.drain(..) {
        world.resource_mut::<Assets<Image>>().insert(&image, default()).expect("the handle lives");
    }
}

pub fn toggle_collider(stage: &mut Stage) {
    let collider = stage.rng.bool().then(LevelCollider::default);
    stage.with::<StaticLevel>(NODES, |stage, root| stage.game.set(root, collider));
}

/// Inserts or removes a component under which Bevy lets an entity's `Aabb` go out of date.
pub fn toggle_escape<C: Component + Default>(stage: &mut Stage) {
    if stage.rng.u8(..5) < 2 {
        stage.with::<Transform>(NODES, |stage, node| _ = stage.game.insert(node, C::default()));
    } else if let Some(node) = stage.pick(NODES, |stage, node| stage.game.has::<C>(node)) {
        stage.game.entity(node).remove::<(C, Aabb)>();
    }
}

pub fn toggle_swarm(stage: &mut Stage) {
    if let Some(swarm) = stage.swarm.take() {
        stage.game.entity(swarm).despawn();
    } else if stage.rng.u8(..8) == 0 {
        let swarm = stage.game.spawn((Transform::default(), Visibility::default()));
        let model: (_, Paint) =
            (Mesh3d(stage.game.add(Triangle3d::default())), MeshMaterial3d(stage.game.add(Color::WHITE)));
        for _ in 0..SWARM {
            stage.game.spawn((model.clone(), assets::pose(&mut stage.rng, REACH), ChildOf(swarm)));
        }
        stage.swarm = Some(swarm);
    }
}
