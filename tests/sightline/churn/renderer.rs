//! What the renderer drew, by its own tables.

use bevy::pbr::{PreparedMaterial, SpecializedMaterialPipelineCache, SpecializedPrepassMaterialPipelineCache};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::PipelineCache;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::RetainedViewEntity;

use crate::support::Game;

/// Whether the last frame had all that it took to draw a mesh for a camera. With no renderer, it did.
pub fn drew(game: &Game, camera: Entity, mesh: Entity) -> bool {
    let Some(world) = game.get_sub_app(RenderApp).map(|app| app.world()) else { return true };
    let (view, entity) = (RetainedViewEntity::new(camera.into(), None, 0), MainEntity::from(mesh));
    let is_compiled = |id| world.resource::<PipelineCache>().get_render_pipeline(id).is_some();
    let main = world.resource::<SpecializedMaterialPipelineCache>().get(&view).and_then(|all| all.get(&entity));
    let prepass =
        world.resource::<SpecializedPrepassMaterialPipelineCache>().get(&view).and_then(|all| all.get(&entity));
    let material = game.get::<MeshMaterial3d<StandardMaterial>>(mesh).id();
    main.is_some_and(|&id| is_compiled(id))
        && prepass.is_none_or(|&(_, id, _)| is_compiled(id))
        && world.resource::<RenderAssets<RenderMesh>>().get(game.get::<Mesh3d>(mesh)).is_some()
        && world.resource::<ErasedRenderAssets<PreparedMaterial>>().get(material).is_some()
}
