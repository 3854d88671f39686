//! The casters of point and spot lights, whose shadow maps serve every camera.

use std::any::TypeId;
use std::f32::consts::SQRT_2;

use bevy::camera::primitives::{CubemapFrusta, Frustum, Sphere};
use bevy::camera::visibility::{CubemapVisibleEntities, RenderLayers, VisibleEntities, VisibleMeshEntities};
use bevy::camera::{RenderTarget, ShadowLodOrigin};
use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::system::SystemParam;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::light::{DirectionalLightShadowMap, PointLightShadowMap};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::view::RetainedViewEntity;
use bevy_sightline_core::geometry::Ball;
use bevy_sightline_core::shadow::LampMask;

use super::finder::{Finder, Masked, Rules, Tally};
use super::receivers::{Reach, Revision, Viewers};
use super::{FILTER_TEXELS, frusta_with, is_soft};
use crate::culling::Lamp;

/// Bevy's filters read a cube map up to this angle from the point that they shade.
const CUBE_FILTER_ANGLE: f32 = 0.005;

#[derive(SystemParam)]
pub(in crate::culling) struct Lamps<'w, 's> {
    lamps: Query<'w, 's, (Lamp, Option<&'static RenderLayers>)>,
    points: Query<'w, 's, (&'static PointLight, &'static CubemapFrusta, &'static mut CubemapVisibleEntities)>,
    spots: Query<'w, 's, (&'static SpotLight, &'static Frustum, &'static mut VisibleMeshEntities)>,
    lists: Query<'w, 's, &'static VisibleEntities>,
    targets: Query<'w, 's, (Entity, &'static RenderTarget), With<Camera>>,
    origins: Query<'w, 's, Entity, With<ShadowLodOrigin>>,
    cube_map: Option<Res<'w, PointLightShadowMap>>,
    flat_map: Option<Res<'w, DirectionalLightShadowMap>>,
    /// Those that some camera uses, and that have shadow maps.
    in_use: Local<'s, EntityHashSet>,
    memos: Local<'s, HashMap<(Entity, Kind), Memo>>,
}

/// An entity may be both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Point,
    Spot,
}

struct Memo {
    masked: Masked<LampMask>,
    basis: Option<Basis>,
}

/// What a mask was made from.
#[derive(Clone, Copy, PartialEq)]
struct Basis {
    reach: Ball,
    /// How far from a shaded point its maps are read: a distance, and an angle. Soft shadows have no such limit.
    blur: Option<(f32, f32)>,
    receivers: Revision,
}

impl Lamps<'_, '_> {
    pub(super) fn release(&mut self) {
        (*self.in_use, *self.memos) = default();
    }

    pub(super) fn count(&self) -> usize {
        self.in_use.len()
    }

    /// Also notes which are in use.
    pub(super) fn add_to(&mut self, reach: &mut Reach) {
        self.in_use.clear();
        for &entity in self.lists.iter().flat_map(|lists| lists.get(TypeId::of::<ClusterVisibilityClass>())) {
            if let Some((lamp, _)) = self.lamps.get(entity).ok().filter(|(lamp, _)| lamp.has_shadow_maps()) {
                self.in_use.insert(entity);
                reach.add(&lamp.ball().bounds(), lamp.glows_in_fog);
            }
        }
    }

    pub(super) fn check(&mut self, finder: &mut Finder, viewers: &Viewers, tally: &mut Tally) {
        let (ranged_from, Self { lamps, memos, .. }) = (self.lod_origin(), &mut *self);
        memos.retain(|&(lamp, _), _| lamps.contains(lamp));
        for &entity in &*self.in_use {
            let Ok((lamp, layers)) = self.lamps.get(entity) else { continue };
            let mut fill = |kind: Kind, (radius, blur), frusta: &[Frustum], lists: &mut dyn Iterator<Item = &mut _>| {
                let reach = Ball { radius, ..lamp.ball() };
                let memo = self.memos.entry((entity, kind)).or_insert_with(|| Memo::new(reach));
                memo.mark(Basis { reach, blur, receivers: viewers.revision() }, viewers);
                let sphere = Sphere { center: reach.center.into(), radius };
                let maps = |placed: Option<(&_, &_)>, faces| match placed {
                    Some((aabb, transform)) if !sphere.intersects_obb(aabb, transform) => 0,
                    _ => frusta_with(placed, frusta, if kind == Kind::Spot { 1 } else { faces }, true),
                };
                *tally += finder.fill(
                    lists,
                    &mut memo.masked,
                    &Rules {
                        view: RetainedViewEntity::new(entity.into(), None, 0),
                        has_one_map: kind == Kind::Spot,
                        layers,
                        ranged_from,
                        maps,
                        is_mask_exact: false,
                    },
                );
            };
            if let Ok((point, frusta, mut lists)) = self.points.get_mut(entity)
                && point.shadow_maps_enabled
            {
                let texel = 2.0 / self.cube_map.as_deref().cloned().unwrap_or_default().size as f32;
                let angle = texel * (2.0 + point.shadow_normal_bias.abs() * SQRT_2) + CUBE_FILTER_ANGLE;
                let blur = (!is_soft(point)).then_some((point.shadow_depth_bias, angle));
                fill(Kind::Point, (point.range, blur), &frusta.frusta, &mut lists.iter_mut());
            }
            if let Ok((spot, frustum, mut list)) = self.spots.get_mut(entity)
                && spot.shadow_maps_enabled
            {
                let size = self.flat_map.as_deref().cloned().unwrap_or_default().size;
                let texel = 2.0 * spot.outer_angle.tan().abs() / size as f32;
                let angle = texel * (FILTER_TEXELS + spot.shadow_normal_bias.abs() * SQRT_2);
                let blur = (!is_soft(spot)).then_some((spot.shadow_depth_bias, angle));
                fill(Kind::Spot, (spot.range, blur), std::slice::from_ref(frustum), &mut std::iter::once(&mut *list));
            }
        }
    }

    /// Where lamps measure a `VisibilityRange` from. This is Bevy's `get_shadow_lod_origin`, whose
    /// arguments cannot be made without allocating.
    fn lod_origin(&self) -> Option<Entity> {
        let cameras = self.targets.iter().map(|(camera, target)| (!matches!(target, RenderTarget::Window(_)), camera));
        self.origins.iter().min().or_else(|| cameras.min().map(|(_, camera)| camera))
    }
}

impl Memo {
    fn new(reach: Ball) -> Self {
        Self { masked: Masked::new(LampMask::new(reach)), basis: None }
    }

    fn mark(&mut self, basis: Basis, viewers: &Viewers) {
        if self.basis.replace(basis) == Some(basis) {
            return;
        }
        let marked = viewers.of_all().zip(basis.blur);
        let mask = marked.map(|(boxes, (bias, angle))| LampMask::of(basis.reach, boxes, bias.abs(), 2.0 * angle));
        // A camera that creeps seldom changes what a lamp's mask has, and the last search then stands.
        let is_marked = mask.is_some();
        let mask = mask.unwrap_or_else(|| LampMask::new(basis.reach));
        if mask != *self.masked.mask() {
            *self.masked.remake(is_marked) = mask;
        }
    }
}
