//! The level cut at the camera's height, and the props' verdicts, from above.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Stroke, Ui};
use bevy_sightline_core::geometry::{Bounds, Overlap};

use super::{ink, legend};
use crate::level::Occluders;
use crate::overlay::gizmos::frustum_corners;
use crate::overlay::{Overlay, OverlayPanel};

const MOST_WALLS: usize = 20_000;
/// How near a click must be to a prop, in points.
const CLICK_RADIUS: f32 = 8.0;

pub(in crate::overlay) struct Map {
    /// From the middle to a side, in metres.
    reach: f32,
    /// Ahead of the camera, and at its height.
    middle: Vec3,
    walls: Vec<[Vec3; 2]>,
}

impl Default for Map {
    fn default() -> Self {
        Self { reach: 25.0, middle: Vec3::ZERO, walls: Vec::new() }
    }
}

pub(in crate::overlay) fn gather(mut overlay: ResMut<Overlay>, occluders: Res<Occluders>) {
    let Some(view) = overlay.census.view else { return };
    let (Map { reach, middle, walls }, eye) = (&mut overlay.map, view.position().as_vec3());
    let ahead = frustum_corners(&view)[1].iter().map(|corner| corner - eye).sum::<Vec3>().normalize_or_zero();
    *middle = eye + ahead.with_y(0.0) * *reach / 2.0;
    walls.clear();
    let cut = Bounds::from_center(*middle, vec3(*reach, 0.0, *reach));
    let overlap =
        |bounds: &Bounds| if bounds.intersection(&cut).is_empty() { Overlap::Outside } else { Overlap::Partial };
    occluders.placements.search(overlap, |_, placed| {
        placed.for_each_polygon(&cut, |corners| {
            let edges = (0..4).map(|start| (corners[start], corners[(start + 1) % 4]));
            let crossing = edges.filter(|(a, b)| (a.y > eye.y) != (b.y > eye.y));
            let mut points = crossing.map(|(a, b)| a.lerp(b, (eye.y - a.y) / (b.y - a.y)));
            walls.extend(points.next().zip(points.next()).filter(|_| walls.len() < MOST_WALLS).map(<[_; 2]>::from));
        });
    });
}

pub(super) fn ui(overlay: &mut Overlay, ui: &mut Ui) {
    let Some(view) = overlay.census.view else {
        ui.label("This camera's projection is not one that culling can follow.");
        return;
    };
    let (response, painter) =
        ui.allocate_painter(egui::Vec2::splat(ui.available_width().min(520.0)), egui::Sense::click());
    let (middle, scale) = (overlay.map.middle, response.rect.width() / 2.0 / overlay.map.reach);
    let place = |point: Vec3| response.rect.center() + egui::vec2(point.x - middle.x, point.z - middle.z) * scale;
    painter.rect_filled(response.rect, 2.0, ui.visuals().extreme_bg_color);

    let [near, far] = frustum_corners(&view).map(|[a, b, c, d]| [a.midpoint(d), b.midpoint(c)]);
    let wedge = [near[0], far[0], far[1], near[1]].map(place).to_vec();
    painter.add(egui::Shape::convex_polygon(wedge, Color32::GOLD.gamma_multiply(0.1), Stroke::NONE));
    near.into_iter().zip(far).for_each(|(a, b)| _ = painter.line_segment([a, b].map(place), (1.0, Color32::GOLD)));
    overlay.map.walls.iter().for_each(|wall| _ = painter.line_segment(wall.map(place), (1.0, Color32::from_gray(235))));

    let props = overlay.census.marks.iter().filter(|mark| !mark.is_level);
    let dots =
        props.map(|mark| (mark, place(mark.bounds.bounds().center()))).filter(|(_, at)| response.rect.contains(*at));
    for (mark, at) in dots.clone().rev() {
        painter.rect_filled(egui::Rect::from_center_size(at, egui::Vec2::splat(3.0)), 0.0, ink(mark.verdict));
    }
    for (_, at) in dots.clone().filter(|(mark, _)| Some(mark.entity) == overlay.selected) {
        painter.circle_stroke(at, 6.0, (1.5, Color32::WHITE));
    }
    painter.circle_filled(place(view.position().as_vec3()), 4.0, Color32::GOLD);
    if let Some(click) = response.interact_pointer_pos().filter(|_| response.clicked()) {
        let gaps = dots.map(|(mark, at)| (mark.entity, at.distance(click))).filter(|&(_, gap)| gap < CLICK_RADIUS);
        if let Some((entity, _)) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)) {
            overlay.select(Some(entity));
            overlay.panel = OverlayPanel::Why;
        }
    }

    legend(ui);
    ui.add(
        egui::Slider::new(&mut overlay.map.reach, 2.0..=1000.0).logarithmic(true).integer().text("metres to the side"),
    );
    ui.weak("Walls are cut at the camera's height, and -Z is up.");
}
