//! Why some glass is left to Bevy's sorted pass.

use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use thiserror::Error;

use crate::name::describe;

/// Each message gives the cause and the fix.
#[derive(Clone, Copy, Debug, Error)]
pub(super) enum Refusal {
    #[error("an asset is still loading")]
    Loading,
    #[error("its {0} is kept only on the GPU; add `RenderAssetUsages::MAIN_WORLD` to that")]
    NotOnCpu(&'static str),
    #[error("its mesh is not made of triangles with `Float32x3` positions; make it so, or use the GPU back end")]
    NotTriangles,
    #[error("it has a texture in the format {0:?}; convert that to `Rgba8UnormSrgb`, or use the GPU back end")]
    TextureFormat(TextureFormat),
    #[error("it has {0}; remove that, or use the GPU back end")]
    Feature(&'static str),
}

/// Warns once for each entity.
#[derive(SystemParam)]
pub(super) struct Refusals<'w, 's> {
    names: Query<'w, 's, Option<&'static Name>>,
    warned: Local<'s, EntityHashSet>,
}

impl Refusals<'_, '_> {
    pub fn report(&mut self, entity: Entity, refusal: Refusal) {
        if matches!(refusal, Refusal::Loading) || self.warned.contains(&entity) {
            return;
        }
        // Forget the despawned rather than grow.
        if self.warned.len() == self.warned.capacity() {
            self.warned.retain(|&entity| self.names.contains(entity));
        }
        self.warned.insert(entity);
        let name = describe(entity, self.names.get(entity).ok().flatten());
        warn!("The software A-buffer leaves {name} to Bevy's sorting, because {refusal}.");
    }
}
