//! Copies of the meshes of glass, at rest and as they are posed.

use std::sync::Arc;

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::message::MessageCursor;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::abuffer::sort::Shape;

use super::InstanceItem;
use crate::level::RescuedMeshes;
use crate::level::triangles::{index_triples, positions};
use crate::mesh::pose::{Pose, Poser, is_deformable};
use crate::mesh::vertices;
use crate::name::describe;

#[derive(Clone)]
pub(in crate::abuffer) struct Model {
    pub shape: Arc<Shape>,
    /// All of its vertices, if they are known and a camera may cut it.
    pub vertices: Option<Mesh>,
    is_deformable: bool,
}

#[derive(Default)]
pub(super) struct Models {
    /// `None` for a mesh with no triangles to read.
    at_rest: HashMap<AssetId<Mesh>, Option<Arc<Model>>>,
    posed: EntityHashMap<Posed>,
    keeps_vertices: bool,
    events: MessageCursor<AssetEvent<Mesh>>,
    joints: Vec<Affine3A>,
}

struct Posed {
    rest: Arc<Model>,
    model: Arc<Model>,
    is_live: bool,
}

#[derive(SystemParam)]
pub(in crate::abuffer) struct Sources<'w, 's> {
    meshes: Res<'w, Assets<Mesh>>,
    events: Res<'w, Messages<AssetEvent<Mesh>>>,
    rescued: Option<Res<'w, RescuedMeshes>>,
    poser: Poser<'w, 's>,
}

impl Models {
    pub fn begin_frame(&mut self, sources: &Sources, is_needed: bool, keeps_vertices: bool) {
        if !is_needed || keeps_vertices != self.keeps_vertices {
            *self = Self { keeps_vertices, events: sources.events.get_cursor_current(), ..default() };
        }
        for event in self.events.read(&sources.events) {
            if let AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id } = event {
                self.at_rest.remove(id);
            }
        }
        self.posed.retain(|_, posed| std::mem::take(&mut posed.is_live));
    }

    /// `None` if where its triangles are is not known.
    pub fn get(&mut self, instance: &InstanceItem, sources: &Sources) -> Option<Arc<Model>> {
        let mesh = sources.meshes.get(instance.mesh)?;
        let read = || Model::read(mesh, instance, sources, self.keeps_vertices).map(Arc::new);
        let rest = self.at_rest.entry(instance.mesh.id()).or_insert_with(read).clone()?;
        if !rest.is_deformable || instance.rig.is_rigid() {
            return Some(rest);
        }

        let mesh_from_world = Some(instance.transform.affine().inverse()).filter(Affine3A::is_finite)?;
        let vertices = rest.vertices.as_ref()?;
        let fresh = || Posed { rest: rest.clone(), model: Arc::new(Model::clone(&rest)), is_live: true };
        let posed = self.posed.entry(instance.entity).or_insert_with(fresh);
        if !Arc::ptr_eq(&posed.rest, &rest) {
            *posed = fresh();
        }
        posed.is_live = true;
        self.joints.clear();
        self.joints.extend(sources.poser.joints(&instance.rig).map(|joint| mesh_from_world * joint));
        let Model { shape, vertices: Some(mesh), .. } = Arc::make_mut(&mut posed.model) else { return None };
        Pose::new(vertices, Affine3A::IDENTITY, &self.joints, sources.poser.weights(&instance.rig))
            .apply(mesh, vertices);
        let moved = positions(mesh)?;
        Arc::make_mut(shape).deform(|corners| corners.iter_mut().zip(moved).for_each(|(to, &at)| *to = at.into()));
        Some(posed.model.clone())
    }
}

impl Model {
    fn read(mesh: &Mesh, instance: &InstanceItem, sources: &Sources, keeps_vertices: bool) -> Option<Self> {
        let is_taken = mesh.try_attributes().is_err();
        if is_taken && keeps_vertices {
            warn_once!(
                "The software `ABuffer` cannot cut {} where other glass crosses it, because its mesh is kept only on \
                 the GPU; add `RenderAssetUsages::MAIN_WORLD` to that, and to any like it.",
                describe(instance.entity, instance.name)
            );
        }
        let mesh = if is_taken { sources.rescued.as_ref()?.get(instance.mesh.id())? } else { mesh };
        let triangles = Some(index_triples(mesh)).filter(|triangles| !triangles.is_empty())?;
        let corners = positions(mesh)?[..vertices::count(mesh)].iter().map(|&corner| corner.into());
        Some(Self {
            shape: Arc::new(Shape::new(corners.collect(), triangles)),
            vertices: (keeps_vertices && !is_taken).then(|| mesh.clone()),
            is_deformable: is_taken || is_deformable(mesh),
        })
    }
}
