//! Each 3D camera's occlusion buffer.

use bevy::camera::MainPassResolutionOverride;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::ecs::batching::BatchingStrategy;
use bevy::ecs::query::QueryData;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::View;

use super::memory::{Drawing, Shortlist};
use super::payoff::Payoff;
use super::seen::Exempt;
use super::{CullingStats, ViewCulling};
use crate::level::{Occluders, Prepasses};
use crate::peak::Peak;

/// The picture's size for a camera that has no target, as on a server.
const SIZE_WITHOUT_TARGET: UVec2 = UVec2::new(1920, 1080);
/// Past this distance from the origin, a GPU's rounding moves nearby edges by a good part of a pixel.
const FAR_FROM_ORIGIN: f32 = 256.0;
/// The most pixels by which a [`View`] grows tested bounds.
const WIDEST_MARGIN: u32 = 64;

/// A camera's working memory.
#[derive(Component, Default)]
pub(crate) struct ViewCuller {
    pub culler: Culler,
    /// What it last culled for, unless the picture cannot be predicted.
    pub view: Option<View>,
    /// A pose to cull from in place of the camera's own. Whoever sets it also keeps the `Frustum` there.
    pub pinned: Option<GlobalTransform>,
    /// The occluders that the camera draws, as indices.
    pub chosen: Vec<usize>,
    /// What it draws that occlusion may not hide.
    pub(super) exempt: Vec<Exempt>,
    pub(super) payoff: Payoff,
    drawing: Drawing,
    pub(super) shortlist: Shortlist,
    /// The lights in its frustum, which wait for a verdict.
    pub(super) lights: Vec<Entity>,
    most_pixels: Peak,
    most_occluders: Peak,
}

impl ViewCuller {
    /// Whether occlusion was skipped because it had just hidden next to nothing.
    pub fn is_resting(&self) -> bool {
        self.payoff.is_resting()
    }

    /// Gives back the memory of its lists of entities, which the next search fills again.
    pub(super) fn release_lists(&mut self) {
        (self.exempt, self.shortlist, self.lights) = default();
    }

    /// Gives back the buffer's memory if it was made for a far larger picture, or far more occluders.
    fn fit_buffer(&mut self, occluders: usize) {
        let pixels = self.view.map_or(0, |view| view.size().as_usizevec2().element_product());
        if self.most_pixels.has_passed(pixels) | self.most_occluders.has_passed(occluders) {
            (self.culler, self.chosen, self.drawing, self.shortlist) = default();
        }
    }
}

#[derive(QueryData)]
pub(super) struct Lens {
    camera: &'static Camera,
    projection: &'static Projection,
    transform: &'static GlobalTransform,
    resolution: Option<&'static MainPassResolutionOverride>,
    msaa: Option<&'static Msaa>,
    jitters: Has<TemporalJitter>,
    prepasses: Prepasses,
}

impl LensItem<'_, '_> {
    /// `None` where the picture cannot be predicted.
    fn view(&self, pose: &GlobalTransform) -> Option<View> {
        if matches!(self.projection, Projection::Custom(_)) {
            return None;
        }
        let (clip_from_view, size) = match self.camera.physical_viewport_size() {
            Some(size) => (self.camera.clip_from_view(), self.resolution.map_or(size, |resolution| resolution.0)),
            None => (self.projection.get_clip_from_view(), SIZE_WITHOUT_TARGET),
        };
        let samples_off_center = self.jitters
            || self.msaa.is_some_and(|msaa| msaa.samples() > 1)
            || pose.translation().abs().max_element() > FAR_FROM_ORIGIN;
        let margin =
            u32::from(samples_off_center).saturating_add(if self.jitters { shear(&clip_from_view) } else { 0 });
        let view = View::new(pose.affine(), clip_from_view, size).ok().filter(|_| margin <= WIDEST_MARGIN)?;
        Some(view.with_margin(margin).with_swapped_sides(self.camera.invert_culling))
    }
}

/// Bevy jitters an orthographic view by shearing it. This is the most pixels by which that moves its
/// far plane against its near one.
fn shear(clip_from_view: &Mat4) -> u32 {
    let Mat4 { x_axis, y_axis, z_axis, w_axis } = clip_from_view;
    if w_axis.w == 1.0 { (0.25 * x_axis.x.abs().max(y_axis.y.abs()) / z_axis.z.abs()).ceil() as u32 } else { 0 }
}

pub(super) fn equip_cameras(
    mut commands: Commands,
    new: Query<Entity, (With<Camera3d>, Without<ViewCuller>)>,
    former: Query<Entity, (With<ViewCuller>, Without<Camera3d>)>,
) {
    for camera in &new {
        commands.entity(camera).try_insert_if_new((
            ViewCuller::default(),
            ViewCulling::default(),
            CullingStats::default(),
        ));
    }
    for camera in &former {
        commands.entity(camera).try_remove::<ViewCuller>();
    }
}

pub(super) fn draw_occluders(
    mut cameras: Query<(
        &mut ViewCuller,
        Option<&mut CullingStats>,
        Lens,
        Option<&ViewCulling>,
        Option<&RenderLayers>,
        Has<NoCpuCulling>,
    )>,
    occluders: Res<Occluders>,
) {
    let draw = |(mut state, stats, lens, settings, layers, uncullable): (
        Mut<ViewCuller>,
        Option<Mut<CullingStats>>,
        LensItem,
        Option<&ViewCulling>,
        Option<&RenderLayers>,
        bool,
    )| {
        let started = Instant::now();
        let pose = state.pinned.unwrap_or(*lens.transform);
        state.view = lens.view(&pose);
        state.fit_buffer(occluders.0.len());
        let ViewCuller { culler, view, chosen, payoff, drawing, shortlist, .. } = &mut *state;
        let wanted = lens.camera.is_active && ViewCulling::in_effect(settings, uncullable).occlusion;
        let view = view.filter(|_| wanted && !occluders.0.is_empty() && !payoff.rests(&pose, &occluders));
        let (layers, draws_deferred) = (layers.unwrap_or_default(), lens.prepasses.draw_deferred());
        let is_chosen = |&index: &usize| view.is_some() && occluders.0[index].audience.includes(layers, draws_deferred);
        chosen.clear();
        chosen.extend((0..occluders.0.len()).filter(is_chosen));
        let trees = || chosen.iter().map(|&index| &occluders.0[index]);
        let (buffer, is_unchanged) = (culler.buffer_mut(), drawing.is_of(view, trees()));
        if !is_unchanged {
            match view {
                Some(view) => buffer.draw(&view, chosen.len(), |index| occluders.0[chosen[index]].placed()),
                None => buffer.clear(),
            }
            drawing.record(view, trees());
            shortlist.forget();
        }
        if let Some(mut stats) = stats {
            stats.occluders_reused = is_unchanged && view.is_some();
            (stats.occluder_polygons, stats.occluder_time) = (buffer.polygon_count(), started.elapsed());
        }
    };
    if cameras.count() > 1 && !occluders.0.is_empty() {
        cameras.par_iter_mut().batching_strategy(BatchingStrategy::fixed(1)).for_each(draw);
    } else {
        cameras.iter_mut().for_each(draw);
    }
}
