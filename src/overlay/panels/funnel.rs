//! What each stage removed, its time and its switch.

use std::collections::VecDeque;

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Ui};

use super::{ink, swatch};
use crate::culling::{CullingStats, Funnel, ViewCulling};
use crate::explain::Verdict;
use crate::overlay::Overlay;

const FRAMES: usize = 180;
const STAGES: [(&str, Color32); 4] = [
    ("occluders", Color32::from_rgb(255, 175, 70)),
    ("search", Color32::from_rgb(70, 200, 235)),
    ("lights", Color32::from_rgb(240, 235, 130)),
    ("casters", Color32::from_rgb(195, 140, 240)),
];

#[derive(Default)]
pub(in crate::overlay) struct Funnels {
    stats: CullingStats,
    settings: ViewCulling,
    is_edited: bool,
    /// Each stage's microseconds, oldest first.
    times: VecDeque<[f32; 4]>,
}

pub(in crate::overlay) fn gather(mut overlay: ResMut<Overlay>, mut cameras: Query<(&CullingStats, &mut ViewCulling)>) {
    let Some((stats, mut settings)) = overlay.camera.and_then(|camera| cameras.get_mut(camera).ok()) else { return };
    let funnels = &mut overlay.funnel;
    if std::mem::take(&mut funnels.is_edited) {
        settings.clone_from(&funnels.settings);
    }
    (funnels.stats, funnels.settings) = (stats.clone(), settings.clone());
    if funnels.times.len() == FRAMES {
        funnels.times.pop_front();
    }
    let times = [stats.occluder_time, stats.search_time, stats.light_time, stats.caster_time];
    funnels.times.push_back(times.map(|time| time.as_secs_f32() * 1e6));
}

pub(super) fn ui(overlay: &mut Overlay, ui: &mut Ui) {
    let Overlay { camera, cameras, funnel: Funnels { stats, settings, is_edited, times }, .. } = overlay;
    let chosen = cameras.iter().find(|(entity, _)| Some(*entity) == *camera).map_or("", |(_, name)| name);
    egui::ComboBox::from_label("Camera").selected_text(chosen).show_ui(ui, |ui| {
        cameras.iter().for_each(|(entity, name)| _ = ui.selectable_value(camera, Some(*entity), name));
    });

    egui::Grid::new("funnel").striped(true).show(ui, |ui| {
        _ = ["", "all", "in frustum", "not occluded", "drawn"].map(|title| ui.weak(title));
        ui.end_row();
        let rows = [stats.meshes, stats.level_triangles, stats.lights, stats.casters];
        for (name, funnel) in ["Meshes", "Level triangles", "Lights", "Casters"].into_iter().zip(rows) {
            ui.label(name);
            let Funnel { total, in_frustum, unoccluded, drawn } = funnel;
            for count in [total, in_frustum, unoccluded, drawn] {
                let (rect, _) = ui.allocate_exact_size(egui::vec2(64.0, 18.0), egui::Sense::hover());
                let bar = rect.with_max_x(rect.left() + rect.width() * count as f32 / total.max(1) as f32);
                ui.painter().rect_filled(bar, 2.0, ink(Verdict::Kept).gamma_multiply(0.3));
                let (font, color) = (egui::FontId::monospace(12.0), ui.visuals().text_color());
                ui.painter().text(
                    rect.right_center() - egui::vec2(3.0, 0.0),
                    egui::Align2::RIGHT_CENTER,
                    count,
                    font,
                    color,
                );
            }
            ui.end_row();
        }
    });

    ui.separator();
    ui.label(format!("{} µs in all, with {} occluder polygons", stats.time().as_micros(), stats.occluder_polygons));
    ui.horizontal_wrapped(|ui| {
        for ((name, color), time) in STAGES.into_iter().zip(times.back().copied().unwrap_or_default()) {
            swatch(ui, color);
            ui.label(format!("{name} {time:.0}"));
        }
    });
    plot(ui, times);

    ui.separator();
    *is_edited |= ui.checkbox(&mut settings.enabled, "Cull; off is stock Bevy").changed();
    ui.add_enabled_ui(settings.enabled, |ui| {
        let ViewCulling { frustum, occlusion, chunks, lights, casters, .. } = settings;
        let names = ["frustum", "occlusion", "chunks", "lights", "casters"];
        ui.horizontal_wrapped(|ui| {
            for (switch, name) in [frustum, occlusion, chunks, lights, casters].into_iter().zip(names) {
                *is_edited |= ui.checkbox(switch, name).changed();
            }
        });
    });
}

/// A stacked bar for each frame, the newest at the right.
fn plot(ui: &mut Ui, times: &VecDeque<[f32; 4]>) {
    let (response, painter) = ui.allocate_painter(egui::vec2(ui.available_width(), 80.0), egui::Sense::hover());
    let (rect, width) = (response.rect, response.rect.width() / FRAMES as f32);
    let slowest = times.iter().map(|stages| stages.iter().sum()).fold(1.0, f32::max);
    painter.rect_filled(rect, 2.0, ui.visuals().extreme_bg_color);
    for (age, stages) in times.iter().rev().enumerate() {
        let (right, mut bottom) = (rect.right() - age as f32 * width, rect.bottom());
        for (time, (_, color)) in stages.iter().zip(STAGES) {
            let top = bottom - time / slowest * (rect.height() - 16.0);
            painter.rect_filled(egui::Rect::from_x_y_ranges(right - width..=right, top..=bottom), 0.0, color);
            bottom = top;
        }
    }
    let (caption, font) = (format!("last {FRAMES} frames, up to {slowest:.0} µs"), egui::FontId::proportional(11.0));
    painter.text(rect.left_top() + egui::vec2(4.0, 2.0), egui::Align2::LEFT_TOP, caption, font, Color32::GRAY);
}
