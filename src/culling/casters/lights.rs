//! What each kind of light asks of a caster: Bevy's own tests, and a shadow that could be seen.

use std::any::TypeId;
use std::f32::consts::SQRT_2;

use bevy::camera::primitives::{CascadesFrusta, CubemapFrusta, Frustum, Sphere};
use bevy::camera::visibility::{CascadesVisibleEntities, CubemapVisibleEntities, RenderLayers, VisibleMeshEntities};
use bevy::ecs::system::SystemParam;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::light::{CascadeShadowConfig, Cascades, DirectionalLightShadowMap, PointLightShadowMap};
use bevy::prelude::*;
use bevy::reflect::structs::GetField;
use bevy_sightline_core::geometry::{Ball, Bounds, ConvexVolume, OrientedBox, Overlap};
use bevy_sightline_core::shadow::{Beam, sun_shadow};

use super::finder::{Finder, Search};
use super::{Cameras, Tally};
use crate::culling::subject::SubjectItem;

/// Bevy's filters read a shadow map this many texels from the point that they shade, at most.
const FILTER_TEXELS: f32 = 8.0;
/// They read a cube map up to this angle from it.
const CUBE_FILTER_ANGLE: f32 = 0.005;
/// The temporal filter reads a sun's map up to this many metres more from it.
const SUN_FILTER_DISTANCE: f32 = 0.04;

#[derive(SystemParam)]
pub(in crate::culling) struct Lights<'w, 's> {
    suns: Query<
        'w,
        's,
        (
            &'static DirectionalLight,
            &'static CascadesFrusta,
            (&'static Cascades, &'static CascadeShadowConfig),
            &'static mut CascadesVisibleEntities,
            Option<&'static RenderLayers>,
            &'static ViewVisibility,
        ),
        Without<SpotLight>,
    >,
    points: Query<'w, 's, (&'static PointLight, &'static CubemapFrusta, &'static mut CubemapVisibleEntities)>,
    spots: Query<'w, 's, (&'static SpotLight, &'static Frustum, &'static mut VisibleMeshEntities)>,
    places: Query<'w, 's, (&'static GlobalTransform, Option<&'static RenderLayers>)>,
    cube_map: Option<Res<'w, PointLightShadowMap>>,
    flat_map: Option<Res<'w, DirectionalLightShadowMap>>,
}

impl Lights<'_, '_> {
    pub(super) fn check_suns(&mut self, finder: &mut Finder, cameras: &Cameras, tally: &mut Tally) {
        for (sun, frusta, (cascades, config), mut lists, layers, visibility) in &mut self.suns {
            let is_on = sun.shadow_maps_enabled && visibility.get();
            lists.entities.retain(|view, _| is_on && frusta.frusta.contains_key(view));
            for (&view, frusta) in frusta.frusta.iter().filter(|_| is_on) {
                let lists = lists.entities.entry(view).or_default();
                lists.resize_with(frusta.len(), default);
                // A caster may stand before the near plane.
                let volume = |frustum: &Frustum| {
                    ConvexVolume::new([0, 1, 2, 3, 5].map(|side| frustum.half_spaces[side].normal_d()))
                };
                let overlap = |bounds: &Bounds| {
                    let is_outside = frusta.iter().all(|frustum| volume(frustum).overlap(bounds) == Overlap::Outside);
                    if is_outside { Overlap::Outside } else { Overlap::Partial }
                };
                let cascades = cascades.cascades.get(&view).filter(|_| !is_soft(sun));
                let depth = cameras.depth_plane(view);
                let shows_in = |caster: &OrientedBox, index: usize| {
                    let Some(cascade) = cascades.and_then(|cascades| cascades.get(index)) else { return true };
                    let center = caster.transform.transform_point3(caster.local.center()).extend(1.0);
                    let length = frusta[index].half_spaces[5].normal_d().dot(center);
                    let texels = FILTER_TEXELS + sun.shadow_normal_bias.abs() * SQRT_2;
                    let blur = texels * cascade.texel_size + sun.shadow_depth_bias.abs() + SUN_FILTER_DISTANCE;
                    // A cascade serves only from where the one before it starts to fade.
                    let nearest = index.checked_sub(1).and_then(|before| config.bounds.get(before));
                    let start =
                        |(depth, bound): (Vec4, &f32)| depth - Vec4::W * bound * (1.0 - config.overlap_proportion);
                    let beyond = depth.zip(nearest).map_or(Vec4::W, start);
                    let shadow = sun_shadow(Mat3::from_mat4(cascade.world_from_cascade), caster, length, blur, beyond);
                    shadow.is_some_and(|shadow| cameras.sees(view, &shadow))
                };
                let shows = |caster: &OrientedBox, views: u64| {
                    bits(frusta.len(), |index| views >> index & 1 != 0 && shows_in(caster, index))
                };
                let search = Search {
                    layers,
                    ranged_from: Some(view),
                    overlap,
                    views: |it: &SubjectItem| views(it, frusta, false),
                    shows,
                };
                finder.fill(lists.iter_mut(), &search, tally);
            }
        }
    }

    pub(super) fn check_lamps(&mut self, finder: &mut Finder, cameras: &Cameras, tally: &mut Tally) {
        let mut lamps = std::mem::take(&mut tally.lamps);
        lamps.extend(cameras.lists.iter().flat_map(|lists| lists.get(TypeId::of::<ClusterVisibilityClass>())));
        let ranged_from = cameras.lod_origin();
        for lamp in lamps.drain() {
            let Ok((transform, layers)) = self.places.get(lamp) else { continue };
            let mut fill = |lists: &mut dyn Iterator<Item = &mut VisibleMeshEntities>,
                            frusta: &[Frustum],
                            range: f32,
                            blur: Option<(f32, f32)>| {
                let reach = Ball { center: transform.translation(), radius: range };
                let sphere = Sphere { center: reach.center.into(), radius: range };
                let in_range = |it: &SubjectItem| {
                    it.unbounded || it.aabb.is_none_or(|aabb| sphere.intersects_obb(aabb, &it.transform.affine()))
                };
                let overlap = |bounds: &Bounds| {
                    if bounds.distance(reach.center) > range { Overlap::Outside } else { Overlap::Partial }
                };
                let shows = |caster: &OrientedBox, views| {
                    let shadow =
                        blur.map(|(bias, angle)| Beam::of_shadow(reach, caster).blurred(bias.abs(), 2.0 * angle));
                    if shadow.is_none_or(|shadow| shadow.any(|part| cameras.any_sees(part))) { views } else { 0 }
                };
                let views = |it: &SubjectItem| if in_range(it) { views(it, frusta, true) } else { 0 };
                finder.fill(lists, &Search { layers, ranged_from, overlap, views, shows }, tally);
            };
            if let Ok((point, frusta, mut lists)) = self.points.get_mut(lamp)
                && point.shadow_maps_enabled
            {
                let texel = 2.0 / self.cube_map.as_deref().cloned().unwrap_or_default().size as f32;
                let angle = texel * (2.0 + point.shadow_normal_bias.abs() * SQRT_2) + CUBE_FILTER_ANGLE;
                let blur = (point.shadow_depth_bias, angle);
                fill(&mut lists.iter_mut(), &frusta.frusta, point.range, (!is_soft(point)).then_some(blur));
            }
            if let Ok((spot, frustum, mut list)) = self.spots.get_mut(lamp)
                && spot.shadow_maps_enabled
            {
                let size = self.flat_map.as_deref().cloned().unwrap_or_default().size;
                let texel = 2.0 * spot.outer_angle.tan().abs() / size as f32;
                let angle = texel * (FILTER_TEXELS + spot.shadow_normal_bias.abs() * SQRT_2);
                let blur = (spot.shadow_depth_bias, angle);
                let frusta = std::slice::from_ref(frustum);
                fill(&mut std::iter::once(&mut *list), frusta, spot.range, (!is_soft(spot)).then_some(blur));
            }
        }
        tally.lamps = lamps;
    }
}

/// Whether the light has soft shadows, which spread without a known limit. Their fields exist only
/// with one of Bevy's features, so they are read by name.
pub(crate) fn is_soft(light: &impl Struct) -> bool {
    light.get_field::<bool>("soft_shadows_enabled") == Some(&true)
        || light.get_field::<Option<f32>>("soft_shadow_size").is_some_and(Option::is_some)
}

/// A bit for each of a light's frusta that Bevy would draw the caster in.
fn views(caster: &SubjectItem, frusta: &[Frustum], clips_near: bool) -> u64 {
    let aabb = caster.aabb.filter(|_| !caster.unbounded);
    let has = |frustum: &Frustum| {
        aabb.is_none_or(|aabb| frustum.intersects_obb(aabb, &caster.transform.affine(), clips_near, true))
    };
    bits(frusta.len(), |view| has(&frusta[view]))
}

fn bits(count: usize, is_set: impl Fn(usize) -> bool) -> u64 {
    (0..count.min(u64::BITS as usize)).fold(0, |bits, index| bits | u64::from(is_set(index)) << index)
}
