//! Has the CPU rank the meshes that are too close for the GPU's depths to tell apart.

use bevy::camera::MainPassResolutionOverride;
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::view::ExtractedView;
use bevy_sightline_core::abuffer::sort::{Glass, Ranker};

use super::Lists;
use crate::abuffer::scene::Describer;
use crate::engine::mesh_draws::Solos;

/// Up to this many meshes, a draw for each costs less than selecting from a batch.
const FEW_DRAWS: usize = 256;

pub(in crate::abuffer) fn rank(
    mut views: Query<(&ExtractedView, Option<&MainPassResolutionOverride>, &Msaa, &mut Lists)>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    (mut describer, mut solos): (Describer, Solos),
    mut glass: Local<Vec<Glass>>,
) {
    for (extracted, resolution, msaa, mut lists) in &mut views {
        let Lists { ranker, settings, .. } = &mut *lists;
        let phase = phases.get(&extracted.retained_view_entity);
        let Some((phase, view)) = phase.zip(Describer::view(extracted, resolution)) else {
            *ranker = Ranker::default();
            continue;
        };
        let describe = |item| describer.mesh(item).unwrap_or_else(|| Describer::point(item, extracted));
        glass.extend(phase.items.values().map(describe));
        ranker.rank(&view, &glass, msaa.samples());
        glass.clear();
        // A rank is given to a whole draw. And a batch goes back to front, which is the worst order for selecting.
        let selects = ranker.most_fragments() > settings.layer_limit() as usize && phase.items.len() <= FEW_DRAWS;
        let alone = phase.items.values().zip(ranker.ranks()).filter(|&(_, &rank)| selects || rank > 0);
        alone.for_each(|(item, _)| solos.add(item.entity.1));
    }
}
