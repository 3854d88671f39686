//! Brings all that is kept of one mesh up to date: its placement, its parts and its place in a level.

use std::any::TypeId;
use std::hash::BuildHasher;

use bevy::asset::UntypedAssetId;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, NoFrustumCulling, VisibilityClass};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::platform::collections::HashSet;
use bevy::platform::hash::FixedHasher;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;

use super::Tracked;
use crate::bounds::oriented_box;
use crate::engine::pipelines::MeshTraits;
use crate::inherit::Inherited;
use crate::level::byproduct::Detached;
use crate::level::occluders::{Occluders, Occluding, Owner};
use crate::level::parts::{Divisions, Parts, Placing};
use crate::level::readiness::{Clues, Readiness, fold};
use crate::level::state::{Levels, Shape};
use crate::level::surface::{Surface, SurfaceAssets, SurfaceItem, Unfit, Word};
use crate::level::{NoOcclusion, Occluder, PulledForward, StaticLevel, triangles};

/// A blended mesh that comes late to a level, and is shorter than this in metres, is taken for an effect. It is
/// neither solid nor ordered glass, or every spark would cost a build.
const EFFECT: f32 = 1.0;

/// What a mesh was when it was last looked at.
pub(super) struct Record {
    mesh: AssetId<Mesh>,
    material: Option<AssetId<StandardMaterial>>,
    aabb: Option<Aabb>,
    pub level: Option<Entity>,
    pub word: Word,
}

impl Record {
    pub fn has(&self, mesh: &Mesh3d, aabb: Option<&Aabb>) -> bool {
        self.mesh == mesh.id() && self.aabb.as_ref() == aabb
    }

    pub fn assets(&self) -> impl Iterator<Item = UntypedAssetId> + use<> {
        [self.mesh.untyped()].into_iter().chain(self.material.map(AssetId::untyped))
    }
}

#[derive(QueryData)]
pub(in crate::level) struct Subject {
    surface: Surface,
    level: Option<&'static Inherited<StaticLevel>>,
    occluder: Option<&'static Inherited<Occluder>>,
    traits: MeshTraits,
    class: Option<&'static VisibilityClass>,
    escapes: (Has<NoAutoAabb>, Has<NoFrustumCulling>, Has<Inherited<NoOcclusion>>, Has<PulledForward>),
}

impl SubjectItem<'_, '_> {
    /// Whether it is drawn just where its triangles are, and is hidden by what is in front.
    fn is_plain(&self) -> bool {
        let is_mesh = |classes: &VisibilityClass| classes.iter().all(|&class| class == TypeId::of::<Mesh3d>());
        self.class.is_some_and(is_mesh) && self.escapes == (false, false, false, false)
    }
}

/// A level, as one of its meshes needs it.
struct Root {
    entity: Entity,
    settings: StaticLevel,
    transform: GlobalTransform,
}

#[derive(SystemParam)]
pub(in crate::level) struct Recorder<'w, 's> {
    pub assets: SurfaceAssets<'w>,
    roots: Query<'w, 's, (&'static StaticLevel, &'static GlobalTransform)>,
    links: Query<'w, 's, (&'static Transform, &'static ChildOf)>,
    detached: Res<'w, Detached>,
    levels: ResMut<'w, Levels>,
    occluders: ResMut<'w, Occluders>,
    readiness: ResMut<'w, Readiness>,
    parts: ResMut<'w, Parts>,
    divisions: ResMut<'w, Divisions>,
}

impl Recorder<'_, '_> {
    /// `subject` is `None` if the entity is gone, or no longer tagged.
    pub(super) fn record(
        &mut self,
        (entity, subject): (Entity, Option<SubjectItem>),
        tracked: &mut Tracked,
        edited: &HashSet<UntypedAssetId>,
    ) {
        let found = subject.and_then(|it| Some((self.standing(&it)?, it)));
        let record = found.as_ref().map(|&((ref root, word), SubjectItem { ref surface, .. })| Record {
            word,
            mesh: surface.mesh.id(),
            material: surface.material.map(|material| material.id()),
            aabb: surface.aabb.copied(),
            level: root.as_ref().map(|root| root.entity),
        });
        record.iter().flat_map(Record::assets).for_each(|asset| tracked.assets.add(asset, &self.assets));
        let (level, mesh) = (record.as_ref().and_then(|it| it.level), record.as_ref().map(|it| it.mesh));
        let former = match record {
            Some(record) => tracked.records.insert(entity, record),
            None => tracked.records.remove(&entity),
        };
        former.iter().flat_map(Record::assets).for_each(|asset| tracked.assets.remove(asset));
        if let Some(root) = former.as_ref().and_then(|it| it.level).filter(|&root| Some(root) != level) {
            self.levels.wake(root).into_iter().for_each(|level| level.remove(entity));
            self.parts.remove(entity);
            self.divisions.remove(entity);
        }
        tracked.unsettled.remove(&entity);
        let Some(((root, word), subject)) = found else {
            self.readiness.remove(entity);
            return self.occluders.remove(entity);
        };

        let surface = &subject.surface;
        let is_edited = edited.contains(&surface.mesh.id().untyped());
        let is_remeshed = is_edited || former.map(|it| it.mesh) != mesh;
        let sides = self.assets.hiding_sides(surface, word);
        let is_drawn = self.place(&subject, sides.ok(), root.is_some(), is_remeshed, tracked);
        let mut is_unsettled = sides.map_or_else(Unfit::is_waiting, |_| !is_drawn);
        if let Some(root) = root {
            self.divide(&subject, &root, word);
            is_unsettled |= self.enrol(surface, &root, sides.err(), is_edited);
        } else if is_remeshed || sides.is_err() {
            let fault = sides.err().filter(|reason| reason.is_fault() && !reason.is_waiting());
            tracked.unreported_movers.insert(entity, fault);
        }
        tracked.unsettled.extend(is_unsettled.then_some(entity));
    }

    /// A mesh's level, and what is vouched for it. `None` if it is only in a level that is disabled.
    fn standing(&self, subject: &SubjectItem) -> Option<(Option<Root>, Word)> {
        let (level, occluder) = (subject.level.map(|it| it.source), subject.occluder.map(|it| it.source));
        // An `Occluder` below the level's root takes its meshes out; one on the root vouches for them.
        let is_mover = occluder.is_some() && occluder != level;
        let root = level.filter(|root| !is_mover && self.levels.levels.contains_key(root)).and_then(|entity| {
            let (settings, &transform) = self.roots.get(entity).ok()?;
            Some(Root { entity, settings: settings.clone(), transform })
        });
        let word = match occluder {
            Some(source) if source == subject.surface.entity => Word::Mesh,
            None if !root.as_ref().is_some_and(|root| root.settings.custom_materials_opaque) => Word::None,
            _ => Word::Materials,
        };
        (root.is_some() || is_mover || subject.surface.is_proxy).then_some((root, word))
    }

    /// Gives it its placement, or takes that away. Says whether all its assets are there to be drawn.
    fn place(
        &mut self,
        SubjectItem { surface, traits, .. }: &SubjectItem,
        sides: Option<Sides>,
        is_in_level: bool,
        is_remeshed: bool,
        tracked: &Tracked,
    ) -> bool {
        let (entity, mesh) = (surface.entity, surface.mesh.id());
        let Some(sides) = sides else {
            self.readiness.remove(entity);
            self.occluders.remove(entity);
            return false;
        };
        let (mut audience, is_drawn) = (self.assets.audience(surface), self.assets.is_drawn(surface));
        if is_drawn && self.assets.has_renderer() && self.assets.has_material(surface) {
            let material = surface.material.and_then(|material| tracked.assets.digest(material.id().untyped()));
            let signature = (tracked.assets.digest(mesh.untyped()), material, traits.key(), fold(surface.layers));
            let clues = Clues { is_comparable: material.is_some(), is_remeshed };
            audience.is_ready = self.readiness.set(entity, FixedHasher.hash_one(signature), clues);
        } else {
            self.readiness.remove(entity);
        }
        let owner = Owner { entity, audience, is_in_level, stops_sight: self.assets.is_tangible(surface) };
        let is_shown = is_drawn && surface.visibility.get();
        self.occluders.set(Occluding { owner, mesh, sides, is_shown }, surface.transform.affine());
        is_drawn
    }

    fn divide(&mut self, subject: &SubjectItem, root: &Root, word: Word) {
        let (surface, mesh) = (&subject.surface, subject.surface.mesh.id());
        let triangle_count = self.assets.mesh(mesh).map_or(0, triangles::count);
        let most = root.settings.chunk_size.filter(|&most| {
            triangle_count > most as usize && subject.is_plain() && self.assets.is_divisible(surface, word)
        });
        let scale = most.map_or(0.0, |_| surface.transform.scale().abs().max_element());
        self.parts.set(Placing {
            entity: surface.entity,
            triangle_count,
            transform: surface.transform.affine(),
            local_bounds: surface.aabb.map(|aabb| oriented_box(aabb, surface.transform).local),
            is_shown: surface.visibility.get(),
            partition: self.divisions.set(surface.entity, most.map(|most| (mesh, most)), scale),
        });
    }

    /// Records it in its level. Says whether its state there can change with no event.
    fn enrol(&mut self, surface: &SurfaceItem, root: &Root, unfit: Option<Unfit>, is_edited: bool) -> bool {
        let (entity, now) = (surface.entity, self.levels.now);
        let (root_from_mesh, is_attached) = self.path_from(root, surface);
        let Some(level) = self.levels.wake(root.entity) else { return false };
        let is_late = level.members.get(&entity).map_or(level.has_been_ready, |member| member.is_late);
        let is_short =
            |aabb: &Aabb| 2.0 * oriented_box(aabb, surface.transform).bounds().half_size().max_element() < EFFECT;
        let is_effect = is_late && self.assets.is_blended(surface) && surface.aabb.is_some_and(is_short);
        let is_solid = level.byproduct.is_some() && !is_effect && is_attached && self.assets.is_tangible(surface);
        let solid = self.assets.solid_sides(surface);
        let shape = Shape {
            mesh: surface.mesh.id(),
            root_from_mesh,
            solid: solid.ok().filter(|_| is_solid),
            is_ordered_glass: root.settings.ordered_glass && !is_effect && self.assets.is_glass(surface),
        };

        let member = level.set(entity, shape, is_edited, now);
        let absence = unfit.into_iter().chain(solid.err()).filter(|reason| reason.is_waiting()).min();
        let is_newly_unfit = std::mem::replace(&mut member.unfit, unfit) != unfit && unfit.is_some();
        let is_newly_absent = std::mem::replace(&mut member.absence, absence) != absence;
        let (is_restless, is_new) = (member.is_restless(), member.changed == now);
        // A spark or a pane that is merely unfit does not make a level hide nothing.
        level.is_reported &= !is_newly_unfit || is_new && is_late && !unfit.is_some_and(Unfit::is_fault);
        if is_restless {
            level.awaited.remove(&entity);
        } else if absence.is_none() || is_newly_absent {
            level.awaited.insert(entity);
        }
        is_restless || absence.is_some()
    }

    /// A mesh's place in its level, and whether nothing on the way up to the root is [`Detached`].
    ///
    /// The place is the product of the local transforms, which stays the very same when the root moves. A game
    /// that writes `GlobalTransform` itself gets the quotient of the global ones.
    fn path_from(&self, root: &Root, surface: &SurfaceItem) -> (Affine3A, bool) {
        let (mut entity, mut product, mut is_attached) = (surface.entity, Affine3A::IDENTITY, true);
        while entity != root.entity
            && let Ok((transform, child_of)) = self.links.get(entity)
        {
            is_attached &= !self.detached.0.contains(&entity);
            product = transform.compute_affine() * product;
            entity = child_of.parent();
        }
        let (expected, actual) = (root.transform.affine() * product, surface.transform.affine());
        let near = |a: Vec3A, b: Vec3A, scale: f32| a.abs_diff_eq(b, 1e-5 * scale.max(b.abs().max_element()));
        let agrees = (0..3).all(|axis| near(expected.matrix3.col(axis), actual.matrix3.col(axis), 0.0))
            && near(expected.translation, actual.translation, root.transform.translation().length().max(1.0));
        let found = if agrees { product } else { root.transform.affine().inverse() * actual };
        // NaN would differ from itself, and so look like a change in every update.
        (if found.is_finite() { found } else { Affine3A::ZERO }, is_attached)
    }
}
