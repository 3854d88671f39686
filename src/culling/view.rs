//! Each 3D camera's occlusion buffer.

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::camera::{MainPassResolutionOverride, ShadowLodOrigin};
use bevy::ecs::batching::BatchingStrategy;
use bevy::ecs::query::QueryData;
use bevy::math::DVec2;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy_sightline_core::Culler;
use bevy_sightline_core::geometry::View;
use bevy_sightline_core::occlusion::{Backdrop, Occludees};

use super::casters::Sighted;
use super::index::Index;
use super::lamps::IsLamp;
use super::payoff::{Outlook, Payoffs};
use super::seen::Exempt;
use super::shortlist::Shortlist;
use super::shown_parts::ShownParts;
use super::{CullingStats, ViewCulling};
use crate::level::{Occluders, Owner, Parts, Prepasses, Readiness, Viewpoint};
use crate::peak::Peak;

/// The picture's size for a camera that has no target, as on a server.
const SIZE_WITHOUT_TARGET: UVec2 = UVec2::new(1920, 1080);
/// Past this distance from the origin, a GPU's rounding moves nearby edges by a good part of a pixel.
const FAR_FROM_ORIGIN: f32 = 256.0;
/// The most pixels by which a [`View`] grows tested bounds.
const WIDEST_MARGIN: u32 = 64;
/// Bevy draws no mesh with a `VisibilityRange` for views beyond this many.
const RANGED_VIEWS: usize = 32;
/// In triangles that hide things.
const SMALL_WORLD: usize = 8192;

/// A camera's working memory.
#[derive(Component, Default)]
pub(crate) struct ViewCuller {
    pub culler: Culler,
    /// What it last culled for, unless the picture cannot be predicted.
    pub view: Option<View>,
    /// A pose to cull from in place of the camera's own. Whoever sets it also keeps the `Frustum` there.
    pub pinned: Option<GlobalTransform>,
    /// What it draws that occlusion may not hide.
    pub(super) exempt: Vec<Exempt>,
    pub(super) payoffs: Payoffs,
    pub(super) outlook: Outlook,
    /// How often the buffer has changed.
    pub(super) paintings: u64,
    pub(super) sighted: Sighted,
    pub parts: ShownParts,
    /// Whether its `Frustum` holds all of its picture.
    pub(super) is_framed: bool,
    /// Whether it draws in a new way, for which the occluders may have no pipelines.
    pub awaits_renderer: bool,
    /// `None` if the buffer was left empty.
    painting: Option<Painting>,
    pub(super) shortlist: Shortlist,
    /// The lights in its frustum, which wait for a verdict.
    pub(super) lights: Vec<Entity>,
    most_pixels: Peak,
    most_occluders: Peak,
}

/// What an occlusion buffer was painted from. It is used again only while all this is the very same.
#[derive(PartialEq)]
struct Painting {
    view: View,
    /// The occluders'.
    revision: u64,
    viewpoint: Viewpoint,
    backdrop: Backdrop,
}

impl ViewCuller {
    /// Whether occlusion was skipped because it had just hidden next to nothing.
    pub fn is_resting(&self) -> bool {
        self.payoffs.occlusion.is_resting()
    }

    /// The same for the tests of lamps.
    pub fn are_lights_resting(&self) -> bool {
        self.payoffs.lights.is_resting()
    }

    /// The same for those of shadow casters.
    pub fn are_casters_resting(&self) -> bool {
        self.payoffs.casters.is_resting()
    }

    /// Gives back the memory of its lists of entities, which the next search fills again.
    pub(super) fn release_lists(&mut self) {
        (self.exempt, self.shortlist, self.lights, self.sighted, self.parts) = default();
    }

    /// Paints the buffer if it is out of date, and says whether it did. `index` is `None` while its
    /// octrees are not in use.
    fn paint(
        &mut self,
        painting: Painting,
        occluders: &Occluders,
        frustum: &Frustum,
        index: Option<(&Index, Option<&Parts>)>,
    ) -> bool {
        let Self { culler, shortlist, .. } = self;
        let is_still = self.painting.as_ref() == Some(&painting);
        let is_current = index.is_some_and(|(index, _)| shortlist.is_current(frustum, index));
        if is_still && (is_current || culler.buffer().serves_any_box()) {
            return false;
        }
        let Painting { view, viewpoint, .. } = &painting;
        let is_drawn = |owner: &Owner| owner.audience.includes(viewpoint);
        // When things move before a still camera, painting for every place once spares all later updates.
        match index.filter(|_| !is_still) {
            Some((index, parts)) => {
                shortlist.restart(frustum, index);
                let occludees =
                    Occludees::new(&index.props).with_scenery(&index.scenery).with_backdrop(painting.backdrop);
                let occludees = occludees.with_parts(parts.map(|parts| &parts.octree));
                let add = |entity, bounds: &_, buffer: &_| shortlist.add(index, entity, bounds, buffer);
                let counts = culler.cull_placements(view, &occluders.placements, is_drawn, &occludees, add);
                shortlist.hidden += counts.hidden;
            }
            None => {
                culler.paint(view, &occluders.placements, is_drawn, Backdrop::Fine);
                shortlist.forget();
            }
        }
        (self.painting, self.paintings) = (Some(painting), self.paintings + 1);
        true
    }

    fn clear(&mut self) {
        if self.painting.take().is_some() {
            self.culler.buffer_mut().clear();
            self.paintings += 1;
            self.shortlist.forget();
        }
    }

    /// Gives back the buffer's memory if it was made for a far larger picture, or far more occluders.
    fn fit_buffer(&mut self, occluders: usize) {
        let pixels = self.view.map_or(0, |view| view.size().as_usizevec2().element_product());
        if self.most_pixels.has_passed(pixels) | self.most_occluders.has_passed(occluders) {
            self.clear();
            (self.culler, self.shortlist) = default();
        }
    }
}

#[derive(QueryData)]
pub(super) struct Lens {
    camera: &'static Camera,
    frustum: &'static Frustum,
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
        let (clip_from_view, size) = match self.camera.physical_viewport_size() {
            Some(size) => (self.camera.clip_from_view(), self.resolution.map_or(size, |resolution| resolution.0)),
            None => (self.projection.get_clip_from_view(), SIZE_WITHOUT_TARGET),
        };
        if self.is_custom() && !is_ordinary(&clip_from_view) {
            return None;
        }
        let samples_off_center = self.jitters
            || self.msaa.is_some_and(|msaa| msaa.samples() > 1)
            || pose.translation().abs().max_element() > FAR_FROM_ORIGIN;
        let margin =
            u32::from(samples_off_center).saturating_add(if self.jitters { shear(&clip_from_view) } else { 0 });
        let view = View::new(pose.affine(), clip_from_view, size).ok().filter(|_| margin <= WIDEST_MARGIN)?;
        Some(view.with_margin(margin).with_swapped_sides(self.camera.invert_culling))
    }

    fn is_custom(&self) -> bool {
        matches!(self.projection, Projection::Custom(_))
    }
}

/// Whether a matrix is a perspective or an orthographic one that looks along -Z, with depth reversed as Bevy needs.
/// It may be off centre, and its near plane oblique.
fn is_ordinary(clip_from_view: &Mat4) -> bool {
    let [x, y, z, w] = [0, 1, 2, 3].map(|row| clip_from_view.row(row));
    let is_perspective = w.z < 0.0 && w.w == 0.0 && x.w == 0.0 && y.w == 0.0 && z.w > 0.0;
    let is_orthographic = w.z == 0.0 && w.w > 0.0 && z.z > 0.0;
    w.xy() == Vec2::ZERO && (is_perspective || is_orthographic)
}

/// Whether a frustum holds a view. Bevy's takes no account of a `SubCameraView`, and a custom projection may give one of
/// its own, so it may drop a wall that is in the picture. Nothing can then be said to hide anything.
fn frames(frustum: &Frustum, view: &View) -> bool {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| corner * view.size().as_dvec2());
    let points = corners.iter().flat_map(|corner| [1.0, 0.01].map(|depth| corner.extend(depth).extend(1.0)));
    // An oblique near plane may never meet a corner's ray.
    points.map(|point| view.world_from_screen() * point).filter(|point| point.w > 0.0).all(|point| {
        let point = point.xyz() / point.w;
        let slack = (1e-4 * point.distance(view.position()) + 1e-6 * point.length()) as f32;
        frustum.half_spaces[..5].iter().all(|side| side.normal_d().dot(point.as_vec3().extend(1.0)) >= -slack)
    })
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

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Painter {
    entity: Entity,
    state: &'static mut ViewCuller,
    stats: Option<&'static mut CullingStats>,
    lens: Lens,
    settings: Option<&'static ViewCulling>,
    layers: Option<&'static RenderLayers>,
    uncullable: Has<NoCpuCulling>,
}

pub(super) fn paint_occluders(
    mut cameras: Query<Painter>,
    (lamps, suns): (Query<(), IsLamp>, Query<&DirectionalLight>),
    (occluders, readiness): (Res<Occluders>, Res<Readiness>),
    rangers: Query<(), Or<(With<Camera>, With<ShadowLodOrigin>)>>,
    (index, parts): (Res<Index>, Res<Parts>),
) {
    // Lamps and shadows are tested afterwards, anywhere in the picture. A small world costs little to paint
    // whole, and its buffer then serves a still camera however the props move.
    let has_later_tests = !lamps.is_empty() || suns.iter().any(|sun| sun.shadow_maps_enabled);
    let backdrop =
        if has_later_tests || occluders.triangle_count() <= SMALL_WORLD { Backdrop::Coarse } else { Backdrop::Blank };
    let knows_ranges = rangers.count() <= RANGED_VIEWS;
    let paint = |PainterItem { entity, mut state, stats, lens, settings, layers, uncullable }: PainterItem| {
        let started = Instant::now();
        let (pose, stages) = (state.pinned.unwrap_or(*lens.transform), ViewCulling::in_effect(settings, uncullable));
        let view = lens.view(&pose);
        let is_plain = lens.camera.sub_camera_view.is_none() && !lens.is_custom();
        state.is_framed = is_plain || view.is_some_and(|view| frames(lens.frustum, &view));
        state.view = view.filter(|_| state.is_framed);
        state.fit_buffer(occluders.placements.len());
        state.awaits_renderer = readiness.is_awaited_by(entity);
        let is_wanted = lens.camera.is_active && stages.occlusion && !occluders.is_empty() && !state.awaits_renderer;
        let layers = layers.unwrap_or_default();
        let revision = occluders.revisions.on(layers);
        let outlook = Outlook { pose, occluders: revision };
        state.outlook = outlook;
        let is_reused = match state.view.filter(|_| is_wanted && !state.payoffs.occlusion.rests(outlook)) {
            Some(view) => {
                let viewpoint = Viewpoint::new(layers, &lens.prepasses, knows_ranges.then_some(lens.transform));
                let index =
                    (stages.frustum && !index.is_sweeping()).then_some((&*index, stages.chunks.then_some(&*parts)));
                let painting = Painting { view, revision, viewpoint, backdrop };
                !state.paint(painting, &occluders, lens.frustum, index)
            }
            None => {
                state.clear();
                false
            }
        };
        if let Some(mut stats) = stats {
            stats.occluders_reused = is_reused;
            (stats.occluder_polygons, stats.occluder_time) = (state.culler.buffer().polygon_count(), started.elapsed());
        }
    };
    if cameras.count() > 1 && !occluders.is_empty() {
        cameras.par_iter_mut().batching_strategy(BatchingStrategy::fixed(1)).for_each(paint);
    } else {
        cameras.iter_mut().for_each(paint);
    }
}
