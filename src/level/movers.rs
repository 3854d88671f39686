//! Occluders that move. Each mesh asset has one tree, which every entity that uses it places.

use std::sync::Arc;

use bevy::ecs::entity::EntityHashSet;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Sides;
use bevy_sightline_core::occlusion::OccluderTree;

use super::edits::AssetEdits;
use super::occluders::{Occluders, Owners, PlacedTree};
use super::surface::{Surface, SurfaceAssets, Unfit};
use super::triangles::Triangles;
use super::{Occluder, StaticLevel};
use crate::inherit::Inherited;
use crate::name::describe;
use crate::peak::Peak;

pub(super) struct Cached {
    tree: Arc<OccluderTree>,
    broken_triangles: usize,
    used: bool,
}

pub(super) fn place_movers(
    mut occluders: ResMut<Occluders>,
    movers: Query<(Entity, Surface, &Inherited<Occluder>, Option<&Inherited<StaticLevel>>, Option<&Name>)>,
    assets: SurfaceAssets,
    mut edits: AssetEdits,
    mut trees: Local<HashMap<(AssetId<Mesh>, Sides), Cached>>,
    mut warned: Local<EntityHashSet>,
    mut most_trees: Local<Peak>,
) {
    let edited = edits.read();
    trees.retain(|(mesh, _), cached| std::mem::take(&mut cached.used) && !edited.contains(&mesh.untyped()));
    if most_trees.has_passed(trees.len()) {
        trees.shrink_to_fit();
    }
    warned.retain(|&entity| movers.contains(entity));

    for (entity, surface, occluder, level, name) in &movers {
        if level.is_some_and(|level| level.source == occluder.source) {
            continue;
        }
        let id = surface.mesh.id();
        let (sides, mesh) = match assets.hiding_sides(&surface, true).and_then(|sides| Ok((sides, assets.mesh(id)?))) {
            Ok(found) => found,
            Err(reason) => {
                if reason.is_fault() && !Unfit::is_waiting(reason) && warned.insert(entity) {
                    warn!("The `Occluder` {} hides nothing: it {reason}.", describe(entity, name));
                }
                continue;
            }
        };
        let cached = trees.entry((id, sides)).or_insert_with(|| Cached::new(mesh, sides));
        cached.used = true;
        if cached.broken_triangles > 0 && warned.insert(entity) {
            let (name, count) = (describe(entity, name), cached.broken_triangles);
            warn!(
                "The `Occluder` {name} has {count} triangles whose corners are not finite or out of range; mend the mesh."
            );
        }
        if surface.visibility.get() && assets.is_drawn(&surface) {
            occluders.0.push(PlacedTree {
                tree: cached.tree.clone(),
                transform: surface.transform.affine(),
                audience: assets.audience(&surface),
                enabled: None,
                owners: Owners::One(entity),
            });
        }
    }
}

impl Cached {
    fn new(mesh: &Mesh, sides: Sides) -> Self {
        let Triangles { corners, broken } = Triangles::of(mesh);
        let mut builder = OccluderTree::builder();
        builder.add_surface(corners, sides);
        Self { tree: Arc::new(builder.build()), broken_triangles: broken, used: true }
    }
}
