//! The lines that the overlay draws in the scene.

use bevy::camera::primitives::Aabb;
use bevy::color::palettes::css::{DEEP_SKY_BLUE, GOLD, LIME, MAGENTA, ORANGE, VIOLET, WHITE};
use bevy::math::{Affine3A, DVec2};
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, View};

use super::panels::color;
use super::{Overlay, SightlineOverlayPlugin};
use crate::culling::{Index, ViewCuller};
use crate::explain::Verdict;
use crate::level::{Occluders, Parts};
use crate::shadows::ReceiverFaces;

/// The most lines of one kind.
const MOST_LINES: usize = 24_000;
const MOST_BOXES: usize = MOST_LINES / 12;
/// How far the frustum is drawn, in metres.
const FRUSTUM_LENGTH: f64 = 40.0;
/// How far from the camera receivers are outlined, in metres.
const RECEIVER_REACH: f32 = 40.0;

/// Retained gizmos, since a gizmo group would add systems to every update.
#[derive(Component, Clone, Copy, PartialEq)]
pub(super) enum Sketch {
    OnSurfaces,
    ThroughWalls,
}

pub(super) fn draw(
    mut commands: Commands,
    (overlay, settings): (Res<Overlay>, Res<SightlineOverlayPlugin>),
    (sketches, gizmos): (Query<(Entity, &Sketch, &Gizmo)>, Option<ResMut<Assets<GizmoAsset>>>),
    (states, index, occluders): (Query<&ViewCuller>, Res<Index>, Res<Occluders>),
    (shapes, parts): (Query<(&Aabb, &GlobalTransform), With<Mesh3d>>, Res<Parts>),
    receivers: ReceiverFaces,
) {
    let Some(mut gizmos) = gizmos else { return };
    let Some(state) = overlay.camera.and_then(|camera| states.get(camera).ok()).filter(|_| overlay.is_active()) else {
        return sketches.iter().for_each(|(sketch, ..)| commands.entity(sketch).try_despawn());
    };
    let (switches, marks) = (&overlay.switches, &overlay.census.marks);
    let (mut on_surfaces, mut through_walls) = (GizmoAsset::default(), GizmoAsset::default());

    if let Some(view) = state.view.filter(|_| switches.frustum) {
        let [near, far] = frustum_corners(&view);
        [near, far].into_iter().for_each(|corners| through_walls.lineloop(corners, GOLD));
        near.into_iter().zip(far).for_each(|(near, far)| through_walls.line(near, far, GOLD));
    }
    for mark in marks.iter().filter(|mark| switches.bounds && !mark.is_level).take(MOST_BOXES) {
        let lines = if mark.verdict == Verdict::OutsideFrustum { &mut on_surfaces } else { &mut through_walls };
        outline(lines, &mark.bounds, color(mark.verdict));
    }
    if switches.occluders {
        let mut lines = 0;
        for outline in state.culler.buffer().outlines(|index| Some(occluders.placements.get(index)?.1)) {
            lines += outline.len();
            if lines > MOST_LINES {
                break;
            }
            on_surfaces.lineloop(outline, ORANGE);
        }
    }
    let shown = state.parts.ids().filter(|_| switches.parts).into_iter().flatten();
    for (mesh, part) in shown.filter_map(|part| parts.get(part)).take(MOST_BOXES) {
        outline(&mut on_surfaces, &part, Hsla::sequential_dispersed(mesh.index_u32()).into());
    }
    if let Some(view) = state.view.filter(|_| switches.receivers) {
        let mut lines = 0;
        receivers.for_each(&Bounds::from_center(view.position().as_vec3(), Vec3::splat(RECEIVER_REACH)), |outline| {
            lines += outline.len();
            if lines <= MOST_LINES {
                on_surfaces.linestrip(outline.iter().copied(), LIME);
            }
        });
    }
    if switches.cells {
        for cell in [&index.props, &index.scenery].iter().flat_map(|it| it.cells(switches.cell_depth)).take(MOST_BOXES)
        {
            outline(&mut through_walls, &cell.into(), DEEP_SKY_BLUE.into());
        }
    }
    if let Some(volume) = state.view.filter(|_| switches.planes).map(|view| view.volume()) {
        let mut in_view = Vec::new();
        occluders.placements.search(|bounds| volume.overlap(bounds), |_, placed| in_view.push(placed));
        let planes = in_view.iter().flat_map(|placed| placed.partitions(switches.plane_depth));
        for plane in planes.take(MOST_LINES / 6) {
            through_walls.lineloop(plane.corners().iter().map(|corner| corner.as_vec3()), VIOLET);
        }
    }
    let cause = overlay.explanation().and_then(|explanation| explanation.cause);
    for (entity, color) in [(cause, MAGENTA), (overlay.selected, WHITE)] {
        if let Some((aabb, pose)) = entity.and_then(|entity| shapes.get(entity).ok()) {
            outline(&mut through_walls, &crate::bounds::oriented_box(aabb, pose), color.into());
        }
    }

    for (kind, lines, depth_bias) in
        [(Sketch::OnSurfaces, on_surfaces, -0.002), (Sketch::ThroughWalls, through_walls, -1.0)]
    {
        match sketches.iter().find(|(_, sketch, _)| **sketch == kind) {
            Some((.., gizmo)) => _ = gizmos.insert(&gizmo.handle, lines),
            None => {
                let line_config = GizmoLineConfig { width: 1.5, ..default() };
                let gizmo = Gizmo { handle: gizmos.add(lines), line_config, depth_bias };
                commands.spawn((kind, gizmo, settings.gizmo_layers.clone()));
            }
        }
    }
}

/// The picture's corners on the near plane, and [`FRUSTUM_LENGTH`] on from there.
pub(super) fn frustum_corners(view: &View) -> [[Vec3; 4]; 2] {
    let rays = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|corner| {
        let near = view.world_from_screen().project_point3((corner * view.size().as_dvec2()).extend(1.0));
        (near, (near * view.eye().w - view.eye().truncate()).normalize_or_zero())
    });
    [0.0, FRUSTUM_LENGTH].map(|length| rays.map(|(near, direction)| (near + direction * length).as_vec3()))
}

fn outline(lines: &mut GizmoAsset, OrientedBox { local, transform }: &OrientedBox, color: Color) {
    let unit_cube = Affine3A::from_scale_rotation_translation(2.0 * local.half_size(), Quat::IDENTITY, local.center());
    lines.cube(*transform * unit_cube, color);
}
