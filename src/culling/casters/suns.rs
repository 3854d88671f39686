//! The casters of directional lights, for each view's cascades.

use std::f32::consts::SQRT_2;

use bevy::camera::primitives::CascadesFrusta;
use bevy::camera::visibility::{CascadesVisibleEntities, RenderLayers};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::light::{CascadeShadowConfig, Cascades, VolumetricLight};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::view::RetainedViewEntity;
use bevy_sightline_core::shadow::{Cascade, SunMask};

use super::finder::{Finder, Masked, Rules, Tally};
use super::receivers::{Reach, Revision, Viewers};
use super::{FILTER_TEXELS, frusta_with, is_soft};

/// The temporal filter reads a sun's map up to this many metres more from the point that it shades.
const FILTER_DISTANCE: f32 = 0.04;

#[derive(QueryData)]
struct Sun {
    entity: Entity,
    light: &'static DirectionalLight,
    frusta: &'static CascadesFrusta,
    cascades: &'static Cascades,
    config: &'static CascadeShadowConfig,
    layers: Option<&'static RenderLayers>,
    visibility: &'static ViewVisibility,
    lights_fog: Has<VolumetricLight>,
}

#[derive(SystemParam)]
pub(in crate::culling) struct Suns<'w, 's> {
    suns: Query<'w, 's, (Sun, &'static mut CascadesVisibleEntities), Without<SpotLight>>,
    /// By sun and view.
    memos: Local<'s, HashMap<(Entity, Entity), Memo>>,
}

struct Memo {
    masked: Masked<SunMask>,
    /// What the mask was marked from: the receivers, and the view's plane of depth.
    basis: Option<(Revision, Vec4)>,
}

impl SunItem<'_, '_> {
    fn is_on(&self) -> bool {
        self.light.shadow_maps_enabled && self.visibility.get()
    }

    fn cascades(&self, view: Entity) -> impl Iterator<Item = Cascade> {
        let (light, CascadeShadowConfig { bounds, overlap_proportion, .. }) = (self.light, self.config);
        let texels = FILTER_TEXELS + light.shadow_normal_bias.abs() * SQRT_2;
        self.cascades.cascades.get(&view).into_iter().flatten().enumerate().map(move |(index, cascade)| {
            // It serves from where the one before it starts to fade.
            let before = index.checked_sub(1).and_then(|before| bounds.get(before));
            let start = before.map_or(f32::MIN, |bound| bound * (1.0 - overlap_proportion));
            let blur = texels * cascade.texel_size + light.shadow_depth_bias.abs() + FILTER_DISTANCE;
            Cascade::new(cascade.clip_from_world, start..bounds.get(index).copied().unwrap_or(f32::MAX), blur)
        })
    }
}

impl Suns<'_, '_> {
    pub(super) fn release(&mut self) {
        *self.memos = default();
    }

    pub(super) fn add_to(&self, reach: &mut Reach) {
        for (sun, _) in self.suns.iter().filter(|(sun, _)| sun.is_on()) {
            for cascade in sun.frusta.frusta.keys().flat_map(|&view| sun.cascades(view)) {
                reach.add(&cascade.bounds(), sun.lights_fog);
            }
        }
    }

    pub(super) fn check(&mut self, finder: &mut Finder, viewers: &Viewers, tally: &mut Tally) {
        let suns = &self.suns;
        self.memos.retain(|(sun, view), _| suns.get(*sun).is_ok_and(|(sun, _)| sun.frusta.frusta.contains_key(view)));
        for (sun, mut lists) in &mut self.suns {
            lists.entities.retain(|view, _| sun.is_on() && sun.frusta.frusta.contains_key(view));
            for (&view, frusta) in sun.frusta.frusta.iter().filter(|_| sun.is_on()) {
                let Memo { masked, basis } = self
                    .memos
                    .entry((sun.entity, view))
                    .or_insert_with(|| Memo { masked: Masked::new(default()), basis: None });
                let receivers = viewers.of(view).filter(|_| !is_soft(sun.light));
                let now = receivers.map(|(_, depth)| (viewers.revision(), depth));
                if std::mem::replace(basis, now) != now
                    || !sun.cascades(view).eq(masked.mask().cascades().iter().cloned())
                {
                    let mask = masked.remake(receivers.is_some());
                    mask.reset(sun.cascades(view));
                    receivers.into_iter().for_each(|(boxes, depth)| mask.mark(boxes, depth));
                }

                let lists = lists.entities.entry(view).or_default();
                lists.resize_with(frusta.len(), default);
                let rules = Rules {
                    view: RetainedViewEntity::new(sun.entity.into(), Some(view.into()), 0),
                    has_one_map: false,
                    layers: sun.layers,
                    ranged_from: Some(view),
                    maps: |placed: Option<(&_, &_)>, maps| frusta_with(placed, frusta, maps, false),
                    is_mask_exact: true,
                };
                *tally += finder.fill(lists.iter_mut(), masked, &rules);
            }
        }
    }
}
