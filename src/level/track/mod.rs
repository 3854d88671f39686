//! Notices, in the update that it happens, each change to a level, an occluder or a proxy.

mod assets;
mod record;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, NoFrustumCulling, RenderLayers, VisibilityClass, VisibilityRange};
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::ecs::entity_disabling::Disabled;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::pbr::Lightmap;
use bevy::prelude::*;

use assets::AssetUses;
use record::{Record, Recorder, Subject};

use super::build::Build;
use super::byproduct::Byproduct;
use super::deferral::DefersByDefault;
use super::edits::AssetEdits;
use super::state::{Levels, Outdated};
use super::surface::{Unfit, Word};
use super::{LevelReady, NoOcclusion, NotOccluder, Occluder, OccluderProxy, PulledForward, PushedBack, StaticLevel};
use crate::background::discard;
use crate::disabling::observe_disabling;
use crate::engine::materials::MaterialTypes;
use crate::inherit::Inherited;
use crate::peak::Peak;

/// The meshes that may hide things.
type Tagged = Or<(With<Inherited<StaticLevel>>, With<Inherited<Occluder>>, With<OccluderProxy>)>;

/// The components whose coming or going changes what such a mesh is.
type Decisive = (
    (Inherited<StaticLevel>, Inherited<Occluder>, OccluderProxy, Inherited<NotOccluder>, Inherited<NoOcclusion>),
    (Mesh3d, MeshMaterial3d<StandardMaterial>, Lightmap, RenderLayers, VisibilityRange, Aabb),
    (SkinnedMesh, MeshMorphWeights, PushedBack, PulledForward, NoAutoAabb, NoFrustumCulling),
);

type MeshChanged = Or<(
    Changed<Inherited<StaticLevel>>,
    Changed<Inherited<Occluder>>,
    Changed<GlobalTransform>,
    Changed<InheritedVisibility>,
    Changed<MeshMaterial3d<StandardMaterial>>,
    Changed<RenderLayers>,
    Changed<VisibilityClass>,
    Changed<VisibilityRange>,
)>;

/// Entities to look at again.
#[derive(Resource, Default)]
pub(super) struct Touched {
    pub meshes: Vec<Entity>,
    roots: Vec<Entity>,
}

#[derive(Resource, Default)]
pub(super) struct Tracked {
    records: EntityHashMap<Record>,
    /// Meshes whose state can change with no event, which are looked at in each update.
    unsettled: EntityHashSet,
    assets: AssetUses,
    /// Meshes outside levels that are yet to be looked over for faults, each with one that is known.
    pub unreported_movers: EntityHashMap<Option<Unfit>>,
    peak: Peak,
}

impl Tracked {
    /// The level of a mesh that may hide things, and what is vouched for it.
    pub fn standing(&self, mesh: Entity) -> Option<(Option<Entity>, Word)> {
        self.records.get(&mesh).map(|record| (record.level, record.word))
    }
}

fn touch<E: EntityEvent, B: Bundle>(
    event: On<E, B>,
    tagged: Query<(), (Tagged, Allow<Disabled>)>,
    mut touched: ResMut<Touched>,
) {
    touched.meshes.extend(Some(event.event_target()).filter(|&entity| tagged.contains(entity)));
}

pub(super) fn observe(app: &mut App) {
    fn touch_root<E: EntityEvent, B: Bundle>(event: On<E, B>, mut touched: ResMut<Touched>) {
        touched.roots.push(event.event_target());
    }
    app.init_resource::<Touched>()
        .init_resource::<Tracked>()
        .add_observer(touch::<Add, Decisive>)
        .add_observer(touch::<Remove, Decisive>)
        .add_observer(touch_root::<Add, (StaticLevel, Byproduct)>)
        .add_observer(touch_root::<Remove, (StaticLevel, Byproduct, LevelReady)>);
    observe_disabling(app, |touched: &mut Touched, entity| {
        touched.meshes.push(entity);
        touched.roots.push(entity);
    });
    let world = app.world_mut();
    let earlier = Vec::from_iter(world.query_filtered::<Entity, With<StaticLevel>>().iter(world));
    world.resource_mut::<Touched>().roots = earlier;
}

pub(super) fn observe_materials(app: &mut App, types: &MaterialTypes) {
    for material in types.components() {
        app.world_mut().spawn(Observer::new(touch::<Insert, ()>).with_component(material));
        app.world_mut().spawn(Observer::new(touch::<Remove, ()>).with_component(material));
    }
}

pub(super) fn track_roots(
    mut commands: Commands,
    (mut levels, mut touched): (ResMut<Levels>, ResMut<Touched>),
    roots: Query<(Ref<StaticLevel>, Option<Ref<Byproduct>>)>,
    moved: Query<Entity, (With<StaticLevel>, Changed<GlobalTransform>)>,
    heirs: Query<(Entity, &Inherited<StaticLevel>)>,
    changed: Query<(), MeshChanged>,
) {
    let (Touched { meshes, roots: touched_roots }, mut revived) = (&mut *touched, EntityHashSet::default());
    for root in touched_roots.drain(..) {
        let Ok((settings, byproduct)) = roots.get(root) else {
            if let Some(level) = levels.levels.remove(&root) {
                meshes.extend(level.members.keys());
                level.build.into_iter().for_each(Build::cancel);
                level.glazing.into_iter().for_each(discard);
                levels.glazed.remove(&root);
                _ = commands.get_entity(root).map(|mut root| _ = root.try_remove::<LevelReady>());
            }
            continue;
        };
        if levels.levels.try_insert(root, default()).is_ok() && !settings.is_added() {
            revived.insert(root);
        }
        let Some(level) = levels.wake(root) else { continue };
        let is_renewed = byproduct.as_ref().is_some_and(|it| it.is_added() || settings.is_added());
        if std::mem::replace(&mut level.byproduct, byproduct.as_deref().copied()).is_some() != byproduct.is_some()
            || is_renewed
        {
            meshes.extend(level.members.keys());
            if byproduct.is_some() {
                (level.outdated, level.has_been_ready) = (Outdated::ByGain, false);
            }
        }
    }
    touched_roots.shrink_to(256);
    // A root that was disabled comes back with meshes that have not changed.
    if !revived.is_empty() {
        meshes.extend(heirs.iter().filter(|(_, level)| revived.contains(&level.source)).map(|(heir, _)| heir));
    }
    // A mesh stays behind if it is below a disabled entity, or if the game places it itself.
    for level in moved.iter().filter_map(|root| levels.levels.get(&root)) {
        meshes.extend(level.members.keys().filter(|&&member| !changed.contains(member)));
    }
}

pub(super) fn track_meshes(
    (mut tracked, mut touched): (ResMut<Tracked>, ResMut<Touched>),
    (mut recorder, subjects): (Recorder, Query<Subject, Tagged>),
    changed: Query<Entity, (Tagged, MeshChanged)>,
    // Bevy also marks these two for any edit of a material.
    marked: Query<(Entity, &Mesh3d, Option<&Aabb>), (Tagged, Or<(Changed<Mesh3d>, Changed<Aabb>)>)>,
    defers_by_default: Res<DefersByDefault>,
    mut edits: AssetEdits,
) {
    let (tracked, meshes, edited) = (&mut *tracked, &mut touched.meshes, edits.read());
    let is_stale = |(entity, mesh, aabb): &(Entity, &Mesh3d, Option<&Aabb>)| {
        edited.contains(&mesh.id().untyped()) || !tracked.records.get(entity).is_some_and(|it| it.has(mesh, *aabb))
    };
    meshes.extend(marked.iter().filter(is_stale).map(|(entity, ..)| entity).chain(&changed));
    meshes.extend(&tracked.unsettled);
    if tracked.assets.review(edited, &recorder.assets) || defers_by_default.is_changed() {
        let is_affected =
            |record: &Record| defers_by_default.is_changed() || record.assets().any(|it| edited.contains(&it));
        meshes.extend(tracked.records.iter().filter(|(_, record)| is_affected(record)).map(|(&entity, _)| entity));
    }

    // In order, so that the placements, and with them each view's answer, do not depend on a hash.
    meshes.sort_unstable_by_key(|entity| (entity.index_u32(), *entity));
    meshes.dedup();
    for entity in meshes.drain(..) {
        recorder.record((entity, subjects.get(entity).ok()), tracked, edited);
    }
    meshes.shrink_to(256 + 4 * tracked.records.len());
    if tracked.peak.has_passed(tracked.records.len()) {
        tracked.records.shrink_to_fit();
        tracked.unsettled.shrink_to_fit();
        tracked.unreported_movers.shrink_to_fit();
        tracked.assets.shrink_to_fit();
    }
}
