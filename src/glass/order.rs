//! Swaps each view's panes for runs of their pieces, and fits its other items in among them.

use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::math::{DMat4, DVec3, DVec4};
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::view::ExtractedView;
use bevy_sightline_core::bsp::Order;

use super::extract::{Glass, GlassLevel};
use crate::render::runs::{Entry, Runs, Vertices};

/// Working memory for one view.
#[derive(Default)]
pub(super) struct Painter {
    /// What the view draws, back to front.
    entries: Vec<Entry>,
    /// The item of each of a level's panes that the view draws.
    panes: Vec<Option<Entry>>,
    /// The other items, each with the number of pieces to paint before it and its former place.
    others: Vec<((usize, usize), Entry)>,
}

pub(super) fn replace_panes(
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    mut runs: ResMut<Runs>,
    glass: Res<Glass>,
    views: Query<&ExtractedView>,
    mut painter: Local<Painter>,
) {
    for view in views.iter().filter(|view| glass.cameras.contains(&*view.retained_view_entity.main_entity)) {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        // The centre of projection, which for an orthographic view is a direction.
        let eye = view.world_from_view.to_matrix().as_dmat4() * view.clip_from_view.as_dmat4().inverse().z_axis;
        painter.entries.extend(phase.items.drain(..));
        for level in glass.levels.values() {
            painter.paint(level, eye, &mut runs);
            painter.panes.drain(..).flatten().for_each(|entry| runs.stand_for(view.retained_view_entity, entry));
        }
        runs.fill(phase, painter.entries.drain(..));
    }
}

impl Painter {
    /// Moves a level's panes out of the entries, and puts runs in.
    fn paint(&mut self, level: &GlassLevel, world_eye: DVec4, runs: &mut Runs) {
        if !self.entries.iter().any(|(_, item)| pane_of(item, level).is_some()) {
            return;
        }
        let root_from_world = level.world_from_root.inverse();
        self.set_apart(level, root_from_world, world_eye, runs);

        let mut others = self.others.drain(..).peekable();
        let (mut painted, mut open_pane) = (0, None);
        level.glazing.tree.walk(
            root_from_world * world_eye,
            Order::BackToFront,
            |_| true,
            |piece| {
                while let Some((_, entry)) = others.next_if(|&((due, _), _)| due <= painted) {
                    self.entries.push(entry);
                    open_pane = None;
                }
                painted += 1;
                let Some(facet) = level.glazing.facet(piece) else { return };
                let (Some((_, pane)), Some(vertices)) = (&self.panes[facet.pane], &level.buffers[facet.pane]) else {
                    return;
                };
                if open_pane != Some(facet.pane) {
                    let Some((key, run)) = runs.start(pane, Vertices::Buffer(vertices.clone())) else { return };
                    let mesh_center = level.world_from_root.transform_point3(piece.polygon.center()).as_vec3();
                    let sorting_info = TransparentSortingInfo3d::Sorted { mesh_center, depth_bias: 0.0 };
                    self.entries.push((key, Transparent3d { sorting_info, ..run }));
                    open_pane = Some(facet.pane);
                }
                runs.add_polygon(facet.first_vertex..facet.first_vertex + piece.polygon.corners().len() as u32);
            },
        );
        self.entries.extend(others.map(|(_, entry)| entry));
    }

    /// Shares the entries out between the level's panes and the others, which the tree sorts.
    fn set_apart(&mut self, level: &GlassLevel, root_from_world: DMat4, world_eye: DVec4, runs: &Runs) {
        let (eye, mut last_run) = (root_from_world * world_eye, 0);
        self.panes.resize_with(level.glazing.panes.len(), || None);
        for (place, (key, item)) in self.entries.drain(..).enumerate() {
            if let Some(pane) = pane_of(&item, level).filter(|&pane| self.panes[pane].is_none()) {
                self.panes[pane] = Some((key, item));
                continue;
            }
            let mut due = sorting_point(&item, world_eye)
                .map_or(0, |point| level.glazing.tree.painted_before(eye, root_from_world.transform_point3(point)));
            if runs.contains(key.0) {
                // Another level's runs must keep their order.
                due = due.max(last_run);
                last_run = due;
            }
            self.others.push(((due, place), (key, item)));
        }
        self.others.sort_unstable_by_key(|&(order, _)| order);
    }
}

fn pane_of(item: &Transparent3d, level: &GlassLevel) -> Option<usize> {
    level.current.get(&*item.entity.1).copied()
}

/// An item's centre, moved towards the eye by its depth bias. `None` for one that Bevy draws first.
fn sorting_point(item: &Transparent3d, eye: DVec4) -> Option<DVec3> {
    let TransparentSortingInfo3d::Sorted { mesh_center, depth_bias } = item.sorting_info else { return None };
    let center = mesh_center.as_dvec3();
    let to_eye = eye.truncate() - center * eye.w;
    let step = (f64::from(depth_bias) / to_eye.length()).min(eye.w.abs().recip());
    Some(center + to_eye * step).filter(|point| point.is_finite())
}
