//! The components that decide how a mesh is drawn, which its chunks must share.

use std::any::TypeId;

use bevy::camera::visibility::{NoAutoAabb, NoCpuCulling, NoFrustumCulling, RenderLayers, VisibilityClass};
use bevy::ecs::archetype::ArchetypeId;
use bevy::ecs::change_detection::Tick;
use bevy::ecs::component::ComponentId;
use bevy::light::{NotShadowCaster, NotShadowReceiver, TransmittedShadowReceiver};
use bevy::mesh::MeshTag;
use bevy::pbr::Lightmap;
use bevy::pbr::wireframe::{NoWireframe, Wireframe};
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;

use crate::inherit::Inherited;
use crate::level::{NoOcclusion, Repainted};

/// Those that hold a value must also be in the level's `MemberChanged`.
const COPIED: [TypeId; 9] = [
    TypeId::of::<MeshMaterial3d<StandardMaterial>>(),
    TypeId::of::<Lightmap>(),
    TypeId::of::<RenderLayers>(),
    TypeId::of::<NotShadowCaster>(),
    TypeId::of::<NotShadowReceiver>(),
    TypeId::of::<TransmittedShadowReceiver>(),
    TypeId::of::<MeshTag>(),
    TypeId::of::<NoAutomaticBatching>(),
    TypeId::of::<NoWireframe>(),
];

/// A mesh with one of these is drawn whole.
const UNDIVIDED: [TypeId; 6] = [
    TypeId::of::<Repainted>(),
    TypeId::of::<NoAutoAabb>(),
    TypeId::of::<NoCpuCulling>(),
    TypeId::of::<NoFrustumCulling>(),
    TypeId::of::<Wireframe>(),
    TypeId::of::<Inherited<NoOcclusion>>(),
];

/// A mesh's style at one time.
pub(super) struct Style {
    /// `None` if it must be drawn whole.
    pub components: Option<Vec<ComponentId>>,
    has_custom_material: bool,
    archetype: ArchetypeId,
    noted: Tick,
}

impl Style {
    pub fn of(world: &World, mesh: EntityRef) -> Self {
        let registry = world.get_resource::<AppTypeRegistry>().map(|registry| registry.read());
        let is_material = |id| {
            let registration = registry.as_ref().and_then(|registry| registry.get(id));
            registration.is_some_and(|it| it.type_info().type_path_table().ident() == Some("MeshMaterial3d"))
        };
        let having = |wanted: &dyn Fn(TypeId) -> bool| -> Vec<_> {
            let type_of = |component| world.components().get_info(component)?.type_id();
            mesh.archetype().iter_components().filter(|&component| type_of(component).is_some_and(wanted)).collect()
        };
        let is_plain =
            mesh.get::<VisibilityClass>().is_some_and(|all| all.iter().all(|&it| it == TypeId::of::<Mesh3d>()));
        let has_material = !having(&|id| id == COPIED[0] || is_material(id)).is_empty();
        let is_divisible = is_plain && has_material && having(&|id| UNDIVIDED.contains(&id)).is_empty();
        Self {
            components: is_divisible.then(|| having(&|id| COPIED.contains(&id) || is_material(id))),
            has_custom_material: !having(&|id| id != COPIED[0] && is_material(id)).is_empty(),
            archetype: mesh.archetype().id(),
            noted: world.read_change_tick(),
        }
    }

    /// Whether it can have changed only in ways that the level's own change detection sees.
    pub fn is_quiet(&self, world: &World, mesh: Entity) -> bool {
        !self.has_custom_material
            && world.entities().get_spawned(mesh).is_ok_and(|location| location.archetype_id == self.archetype)
    }

    /// Whether the style is as it was when last asked.
    pub fn holds(&mut self, world: &World, mesh: EntityRef) -> bool {
        let now = world.read_change_tick();
        let changed = |&component: &ComponentId| {
            mesh.get_change_ticks_by_id(component).is_none_or(|ticks| ticks.is_changed(self.noted, now))
        };
        let mut holds = !self.components.iter().flatten().any(changed);
        if self.archetype != mesh.archetype().id() {
            holds &= std::mem::replace(self, Self::of(world, mesh)).components == self.components;
        }
        self.noted = now;
        holds
    }
}
