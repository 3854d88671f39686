//! Fills each light's lists of shadow casters, in place of Bevy's own passes.

mod finder;
mod lights;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, SetViewVisibility, VisibleEntities};
use bevy::camera::{RenderTarget, ShadowLodOrigin};
use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::system::SystemParam;
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy_sightline_core::geometry::OrientedBox;

use finder::Finder;
use lights::Lights;
pub(crate) use lights::is_soft;

use super::seen::Seen;
use super::view::ViewCuller;
use super::{CullingStats, Funnel, ViewCulling};

#[derive(SystemParam)]
pub(super) struct Cameras<'w, 's> {
    cameras: Query<
        'w,
        's,
        (
            &'static Camera,
            &'static Frustum,
            Option<&'static ViewCuller>,
            Option<&'static ViewCulling>,
            Has<NoCpuCulling>,
            Has<Camera2d>,
        ),
    >,
    poses: Query<'w, 's, &'static GlobalTransform, With<Camera>>,
    lists: Query<'w, 's, &'static VisibleEntities>,
    targets: Query<'w, 's, (Entity, &'static RenderTarget), With<Camera>>,
    origins: Query<'w, 's, Entity, With<ShadowLodOrigin>>,
}

/// What one pass has kept.
#[derive(Default)]
pub(super) struct Tally {
    funnel: Funnel,
    /// The kept casters that no camera sees.
    unseen: Vec<Entity>,
    lamps: EntityHashSet,
}

pub(super) fn check_casters(
    mut passes: ParamSet<((Finder, Lights), Query<&mut ViewVisibility>)>,
    cameras: Cameras,
    mut stats: Query<&mut CullingStats>,
    mut tally: Local<Tally>,
) {
    let started = Instant::now();
    tally.funnel = Funnel::default();
    let (mut finder, mut lights) = passes.p0();
    if finder.release_if_shrunk() {
        *tally = default();
    }
    lights.check_suns(&mut finder, &cameras, &mut tally);
    lights.check_lamps(&mut finder, &cameras, &mut tally);

    let mut visibilities = passes.p1();
    let mut unseen = visibilities.iter_many_mut(tally.unseen.drain(..));
    while let Some(mut visibility) = unseen.fetch_next() {
        visibility.set_visible();
    }
    drop(unseen);
    for mut stats in &mut stats {
        (stats.casters, stats.caster_time) = (tally.funnel, started.elapsed());
    }
}

impl Cameras<'_, '_> {
    /// Where lamps measure a `VisibilityRange` from. This is Bevy's `get_shadow_lod_origin`, whose
    /// arguments cannot be made without allocating.
    fn lod_origin(&self) -> Option<Entity> {
        let cameras = self.targets.iter().map(|(camera, target)| (!matches!(target, RenderTarget::Window(_)), camera));
        self.origins.iter().min().or_else(|| cameras.min().map(|(_, camera)| camera))
    }

    /// The plane equation that gives a point's depth before a camera.
    fn depth_plane(&self, camera: Entity) -> Option<Vec4> {
        self.poses.get(camera).ok().map(|pose| -pose.to_matrix().inverse().row(2))
    }

    fn sees(&self, camera: Entity, region: &OrientedBox) -> bool {
        self.cameras.get(camera).ok().is_none_or(|camera| Self::reaches(camera, region))
    }

    fn any_sees(&self, region: &OrientedBox) -> bool {
        self.cameras.iter().any(|camera| Self::reaches(camera, region))
    }

    fn reaches(
        (camera, frustum, state, settings, uncullable, is_2d): (
            &Camera,
            &Frustum,
            Option<&ViewCuller>,
            Option<&ViewCulling>,
            bool,
            bool,
        ),
        region: &OrientedBox,
    ) -> bool {
        let culls = ViewCulling::in_effect(settings, uncullable).casters && region.bounds().is_finite();
        camera.is_active && state.map_or(!is_2d, |state| !culls || Seen { frustum, state }.reaches_shadow(region))
    }
}
