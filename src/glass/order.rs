//! Swaps each view's panes for runs of their pieces, and fits its other items in among them.

use bevy::core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d};
use bevy::math::{DMat4, DVec3, DVec4};
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, PhaseItemExtraIndex, ViewSortedRenderPhases};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RetainedViewEntity};
use bevy_sightline_core::bsp::Order;

use super::draw::{DrawGlass, Runs};
use super::extract::{Glass, GlassLevel};

/// An item of a phase, with its key there.
type Entry = ((Entity, MainEntity), Transparent3d);

/// Bevy keeps its items from frame to frame, so those that runs stand for wait here to be put back.
#[derive(Resource, Default)]
pub(super) struct Replaced(Vec<(RetainedViewEntity, Entry)>);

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
    (mut runs, mut replaced): (ResMut<Runs>, ResMut<Replaced>),
    glass: Res<Glass>,
    views: Query<&ExtractedView>,
    functions: Res<DrawFunctions<Transparent3d>>,
    mut painter: Local<Painter>,
) {
    let functions = functions.read();
    let functions = [functions.id::<DrawGlass<0>>(), functions.id::<DrawGlass<1>>()];
    for view in views.iter().filter(|view| glass.cameras.contains(&*view.retained_view_entity.main_entity)) {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else { continue };
        // The centre of projection, which for an orthographic view is a direction.
        let eye = view.world_from_view.to_matrix().as_dmat4() * view.clip_from_view.as_dmat4().inverse().z_axis;
        painter.entries.extend(phase.items.drain(..));
        for level in glass.levels.values() {
            painter.paint(level, eye, &mut runs);
            replaced.0.extend(painter.panes.drain(..).flatten().map(|entry| (view.retained_view_entity, entry)));
        }
        for (place, (key, mut item)) in painter.entries.drain(..).enumerate() {
            if runs.contains(key.0) {
                item.draw_function = functions[place % 2];
            }
            phase.items.insert(key, item);
        }
    }
}

pub(super) fn restore_panes(
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    (mut runs, mut replaced): (ResMut<Runs>, ResMut<Replaced>),
) {
    for phase in phases.values_mut() {
        phase.items.retain(|&(id, _), _| !runs.contains(id));
    }
    runs.clear();
    for (view, (key, item)) in replaced.0.drain(..) {
        if let Some(phase) = phases.get_mut(&view) {
            phase.items.insert(key, item);
        }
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
                    let Some(id) = runs.start(vertices) else { return };
                    let center = level.world_from_root.transform_point3(piece.polygon.center());
                    self.entries.push(run_entry(id, pane, center.as_vec3()));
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

fn run_entry(id: Entity, pane: &Transparent3d, mesh_center: Vec3) -> Entry {
    let item = Transparent3d {
        entity: (id, pane.entity.1),
        sorting_info: TransparentSortingInfo3d::Sorted { mesh_center, depth_bias: 0.0 },
        // Batching fills these in.
        batch_range: 0..0,
        extra_index: PhaseItemExtraIndex::None,
        ..*pane
    };
    // A phase hashes only the second half of a key.
    ((id, id.into()), item)
}
