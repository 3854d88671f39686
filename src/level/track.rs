//! Notices, in the frame that it happens, each change to a level's meshes.

use std::any::TypeId;

use bevy::asset::UntypedAssetId;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, NoFrustumCulling, RenderLayers, VisibilityClass, VisibilityRange};
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;

use super::build::Build;
use super::byproduct::Byproduct;
use super::deferral::DefersByDefault;
use super::discard::discard;
use super::edits::AssetEdits;
use super::occluders::{Occluders, Occluding, Owner};
use super::parts::{Parts, Placing};
use super::state::{Level, Levels, Recipe, Shape};
use super::surface::{Surface, SurfaceAssets, Unfit};
use super::{LevelReady, NoOcclusion, NotOccluder, Occluder, PulledForward, PushedBack, StaticLevel, triangles};
use crate::bounds::oriented_box;
use crate::disabling::observe_disabling;
use crate::inherit::Inherited;

/// The components whose coming or going changes what a member is.
type Decisive = (
    Inherited<StaticLevel>,
    Inherited<Occluder>,
    Inherited<NotOccluder>,
    Mesh3d,
    MeshMaterial3d<StandardMaterial>,
    RenderLayers,
    VisibilityRange,
    SkinnedMesh,
    MeshMorphWeights,
    PushedBack,
    (PulledForward, NoAutoAabb, NoFrustumCulling, Inherited<NoOcclusion>),
);

type MemberChanged = Or<(
    Changed<Inherited<StaticLevel>>,
    Changed<GlobalTransform>,
    Changed<InheritedVisibility>,
    Changed<Mesh3d>,
    Changed<MeshMaterial3d<StandardMaterial>>,
    Changed<RenderLayers>,
    Changed<Aabb>,
    Changed<VisibilityClass>,
)>;

/// Members to look at again.
#[derive(Resource, Default)]
pub(super) struct Touched(Vec<Entity>);

pub(super) fn observe_members(app: &mut App) {
    fn touch<E: EntityEvent>(
        event: On<E, Decisive>,
        members: Query<(), (With<Inherited<StaticLevel>>, Allow<Disabled>)>,
        mut touched: ResMut<Touched>,
    ) {
        touched.0.extend(Some(event.event_target()).filter(|&entity| members.contains(entity)));
    }
    app.init_resource::<Touched>().add_observer(touch::<Add>).add_observer(touch::<Remove>);
    observe_disabling(app, |touched: &mut Touched, entity| touched.0.push(entity));
}

/// What says whether a mesh is drawn just where its triangles are, and is hidden by what is in front.
#[derive(QueryData)]
struct Bounded {
    aabb: Option<&'static Aabb>,
    class: Option<&'static VisibilityClass>,
    has_own_bounds: Has<NoAutoAabb>,
    unbounded: Has<NoFrustumCulling>,
    exempt: Has<Inherited<NoOcclusion>>,
    pulled_forward: Has<PulledForward>,
}

impl BoundedItem<'_, '_> {
    fn holds_all(&self) -> bool {
        let is_plain = self.class.is_some_and(|classes| classes.iter().all(|&class| class == TypeId::of::<Mesh3d>()));
        is_plain && !(self.has_own_bounds || self.unbounded || self.exempt || self.pulled_forward)
    }
}

#[derive(SystemParam)]
pub(super) struct Members<'w, 's> {
    members: Query<'w, 's, (Surface, &'static Inherited<StaticLevel>, Option<&'static Inherited<Occluder>>)>,
    bounds: Query<'w, 's, Bounded>,
    roots: Query<'w, 's, (Entity, &'static StaticLevel, &'static GlobalTransform, Has<Byproduct>)>,
    links: Query<'w, 's, (&'static Transform, &'static ChildOf)>,
    assets: SurfaceAssets<'w>,
}

pub(super) fn track_levels(
    mut commands: Commands,
    mut levels: ResMut<Levels>,
    (mut occluders, mut parts): (ResMut<Occluders>, ResMut<Parts>),
    mut touched: ResMut<Touched>,
    members: Members,
    changed: Query<Entity, (With<Inherited<StaticLevel>>, MemberChanged)>,
    renewed: Query<(), Or<(Added<StaticLevel>, Added<Byproduct>)>>,
    moved: Query<(), (With<StaticLevel>, Changed<GlobalTransform>)>,
    defers_by_default: Res<DefersByDefault>,
    heirs: Query<(Entity, &Inherited<StaticLevel>)>,
    mut edits: AssetEdits,
) {
    let levels = &mut *levels;
    levels.now += 1;
    let edited = edits.read();

    for (root, level) in levels.levels.extract_if(|&root, _| !members.roots.contains(root)) {
        levels.owners.retain(|member, _| !level.members.contains_key(member));
        level.members.keys().for_each(|&member| occluders.remove(member));
        level.members.keys().for_each(|&member| parts.remove(member));
        level.build.into_iter().for_each(Build::cancel);
        discard(level.glazing);
        if let Ok(mut root) = commands.get_entity(root) {
            root.try_remove::<LevelReady>();
        }
    }
    for (root, settings, _, has_byproduct) in &members.roots {
        let level = levels.levels.entry(root).or_insert_with(|| {
            // A root that was disabled comes back with meshes that have not changed.
            touched.0.extend(heirs.iter().filter(|(_, level)| level.source == root).map(|(heir, _)| heir));
            Level { outdated: true, ..default() }
        });
        let recipe = Recipe { chunk_size: settings.chunk_size, has_byproduct };
        if level.recipe.chunk_size != recipe.chunk_size {
            level.repartitioned.extend(level.partitions.drain().map(|(mesh, _)| mesh));
        }
        if !level.repartitioned.is_empty() {
            let meshes = std::mem::take(&mut level.repartitioned);
            touched.0.extend(level.members.iter().filter(|(_, it)| meshes.contains(&it.shape.mesh)).map(|(&it, _)| it));
        }
        level.outdated |= std::mem::replace(&mut level.recipe, recipe) != recipe || renewed.contains(root);
        touched.0.extend(&level.unsettled);
        let is_edited = !level.assets.is_disjoint(edited);
        if is_edited {
            level.partitions.retain(|mesh, _| !edited.contains(&mesh.untyped()));
        }
        if level.forget_unused_assets() || is_edited || defers_by_default.is_changed() {
            touched.0.extend(level.members.keys());
        } else if moved.contains(root) {
            // A mesh stays behind if it is below a disabled entity, or if the game places it itself.
            touched.0.extend(level.members.keys().filter(|&&member| !changed.contains(member)));
        }
    }

    for entity in touched.0.drain(..).chain(&changed) {
        members.update(levels, (&mut occluders, &mut parts), entity, edited);
    }
    touched.0.shrink_to(256 + 4 * levels.owners.len());
    levels.give_back_memory();
    parts.tidy();
}

impl Members<'_, '_> {
    fn update(
        &self,
        levels: &mut Levels,
        (occluders, parts): (&mut Occluders, &mut Parts),
        entity: Entity,
        edited: &HashSet<UntypedAssetId>,
    ) {
        // An `Occluder` below the level's root takes its meshes out; one on the root vouches for them.
        let found = self.members.get(entity).ok().and_then(|(surface, level, occluder)| {
            let root = self.roots.get(level.source).ok()?;
            occluder.is_none_or(|occluder| occluder.source == level.source).then_some((
                surface,
                root,
                occluder.is_some(),
            ))
        });
        let owner = found.as_ref().map(|(_, (root, ..), _)| *root);
        let former = match owner {
            Some(root) => levels.owners.insert(entity, root),
            None => levels.owners.remove(&entity),
        };
        if let Some(level) = former.filter(|_| former != owner).and_then(|root| levels.levels.get_mut(&root)) {
            level.remove(entity);
            parts.remove(entity);
            occluders.remove(entity);
        }
        let Some((surface, (root, settings, root_transform, _), vouched)) = found else { return };
        let Some(level) = levels.levels.get_mut(&root) else { return };

        let vouched = vouched || settings.custom_materials_opaque;
        let bounds = self.bounds.get(entity).ok().map(|it| (it.aabb, it.holds_all()));
        let shape = Shape {
            mesh: surface.mesh.id(),
            root_from_mesh: self.root_from_mesh(entity, surface.transform, root, root_transform),
            sides: self.assets.hiding_sides(&surface, vouched),
            solid: self.assets.solid_sides(&surface),
            is_divisible: self.assets.is_divisible(&surface, vouched) && bounds.is_some_and(|(_, is_plain)| is_plain),
            is_ordered_glass: settings.ordered_glass && self.assets.is_glass(&surface),
        };
        level.assets.insert(shape.mesh.untyped());
        level.assets.extend(surface.material.map(|material| material.id().untyped()));
        let drawn = self.assets.is_drawn(&surface);
        let waiting = shape.shortfalls().any(Unfit::is_waiting) || (shape.sides.is_ok() && !drawn);
        let edited = edited.contains(&shape.mesh.untyped());
        if let Ok(sides) = shape.sides {
            let owner = Owner { entity, audience: self.assets.audience(&surface), is_in_level: true };
            let is_shown = drawn && surface.visibility.get();
            occluders.set(Occluding { owner, mesh: shape.mesh, sides, is_shown }, surface.transform.affine());
        } else {
            occluders.remove(entity);
        }
        parts.set(Placing {
            entity,
            triangle_count: self.assets.mesh(shape.mesh).map_or(0, triangles::count),
            transform: surface.transform.affine(),
            local_bounds: bounds.and_then(|(aabb, _)| aabb).map(|it| oriented_box(it, surface.transform).local),
            is_shown: surface.visibility.get(),
            partition: level.partitions.get(&shape.mesh).filter(|_| shape.is_divisible).cloned().flatten(),
        });
        let is_restless = level.set(entity, shape, edited, levels.now).is_restless();
        if !is_restless && (edited || occluders.is_building(entity)) {
            level.unbuilt.insert(entity);
        } else {
            level.unbuilt.remove(&entity);
        }
        if waiting || is_restless {
            level.unsettled.insert(entity);
        } else {
            level.unsettled.remove(&entity);
        }
    }

    /// The product of the local transforms, which stays the very same when the root moves. A game
    /// that writes `GlobalTransform` itself gets the quotient of the global ones.
    fn root_from_mesh(
        &self,
        mut entity: Entity,
        global: &GlobalTransform,
        root: Entity,
        root_global: &GlobalTransform,
    ) -> Affine3A {
        let mut product = Affine3A::IDENTITY;
        while entity != root
            && let Ok((transform, child_of)) = self.links.get(entity)
        {
            product = transform.compute_affine() * product;
            entity = child_of.parent();
        }
        let (expected, actual) = (root_global.affine() * product, global.affine());
        let near = |a: Vec3A, b: Vec3A, scale: f32| a.abs_diff_eq(b, 1e-5 * scale.max(b.abs().max_element()));
        let agrees = (0..3).all(|axis| near(expected.matrix3.col(axis), actual.matrix3.col(axis), 0.0))
            && near(expected.translation, actual.translation, root_global.translation().length().max(1.0));
        let found = if agrees { product } else { root_global.affine().inverse() * actual };
        // NaN would differ from itself, and so look like a change in every update.
        if found.is_finite() { found } else { Affine3A::ZERO }
    }
}
