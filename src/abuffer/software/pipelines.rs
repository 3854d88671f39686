//! The pipelines that draw runs. Most are the meshes' own.
//!
//! A run is a list of triangles, so a strip needs a twin of its pipeline. So do the pieces of a skinned or morphed
//! mesh: their corners are no vertices of it, so they are posed on the CPU and must not be posed again.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::{CachedRenderPipelineId, PipelineCache, PrimitiveTopology};
use bevy::shader::ShaderDefVal;

use crate::canvas::descriptor;

/// By the original, and by whether it is for pieces.
#[derive(Resource, Default)]
pub(in crate::abuffer) struct RunPipelines(HashMap<(CachedRenderPipelineId, bool), CachedRenderPipelineId>);

impl RunPipelines {
    /// `None` while a twin compiles.
    pub(super) fn get(
        &mut self,
        cache: &mut PipelineCache,
        original: CachedRenderPipelineId,
        is_for_pieces: bool,
    ) -> Option<CachedRenderPipelineId> {
        if let Some(&known) = self.0.get(&(original, is_for_pieces)) {
            return (known == original || cache.get_render_pipeline(known).is_some()).then_some(known);
        }
        let poses = |def: &ShaderDefVal| {
            is_for_pieces && matches!(def, ShaderDefVal::Bool(name, _) if name == "SKINNED" || name == "MORPH_TARGETS")
        };
        let own = descriptor(cache, original)?;
        let mut pipeline = original;
        if own.primitive.topology == PrimitiveTopology::TriangleStrip || own.vertex.shader_defs.iter().any(poses) {
            let mut twin = own.clone();
            twin.label = Some("abuffer_run".into());
            (twin.primitive.topology, twin.primitive.strip_index_format) = (PrimitiveTopology::TriangleList, None);
            twin.vertex.shader_defs.retain(|def| !poses(def));
            pipeline = cache.queue_render_pipeline(twin);
            cache.process_queue();
        }
        self.0.insert((original, is_for_pieces), pipeline);
        self.get(cache, original, is_for_pieces)
    }
}
