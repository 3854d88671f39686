//! The A-buffer: a heat map of its layers, and one pixel's fragments.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, RichText, Ui};

use super::{label, swatch};
use crate::abuffer::survey::{Survey, Surveyor};
use crate::abuffer::{ABuffer, ABufferBackend, ABufferStats};
use crate::overlay::Overlay;
use crate::sight::Sight;

const NO_GLASS: Color32 = Color32::from_gray(16);
const OVER_BUDGET: Color32 = Color32::from_rgb(255, 60, 70);
/// From one layer to the most in view.
const RAMP: [[u8; 3]; 4] = [[55, 65, 150], [35, 145, 145], [100, 200, 90], [250, 230, 40]];
const MOST_LEGEND_STEPS: u32 = 8;
const MOST_MAP_HEIGHT: f32 = 240.0;
const MOST_ROWS: usize = 64;

#[derive(Default)]
pub(in crate::overlay) struct Glass {
    state: State,
    /// The listed pixel, from 0 to 1 across the viewport. It stays when the cursor leaves.
    spot: Option<Vec2>,
    is_hovered: bool,
}

#[derive(Default)]
enum State {
    #[default]
    NoPicture,
    NoABuffer,
    Ready(Box<Report>),
}

struct Report {
    settings: ABuffer,
    stats: ABufferStats,
    survey: Survey,
    /// The most layers in any pixel.
    deepest: u32,
    rows: Vec<Row>,
    /// The nearest opaque surface of a level at the pixel, and its distance.
    wall: Option<(String, f32)>,
}

struct Row {
    name: String,
    distance: f32,
    color: LinearRgba,
    coverage: f32,
}

pub(in crate::overlay) fn gather(
    mut overlay: ResMut<Overlay>,
    cameras: Query<(&Camera, &ABuffer, &ABufferStats)>,
    names: Query<&Name>,
    (surveyor, sight): (Option<Surveyor>, Option<Sight>),
) {
    let (camera, cursor, glass) = (overlay.camera, overlay.cursor, &mut overlay.glass);
    glass.state = State::NoPicture;
    let Some(camera) = camera else { return };
    let (Ok((lens, settings, stats)), Some(mut surveyor)) = (cameras.get(camera), surveyor) else {
        glass.state = State::NoABuffer;
        return;
    };
    if !std::mem::take(&mut glass.is_hovered) {
        let spot = cursor.zip(lens.physical_viewport_size()).map(|(at, size)| (at.floor() + 0.5) / size.as_vec2());
        glass.spot = spot.filter(|spot| Rect::new(0.0, 0.0, 1.0, 1.0).contains(*spot)).or(glass.spot);
    }
    let Some(survey) = surveyor.survey(camera, glass.spot.unwrap_or(Vec2::splat(0.5))) else { return };

    let name = |entity| label(entity, names.get(entity).ok());
    let point = |depth: f32| {
        let on_screen = (survey.probe.pixel.as_dvec2() + 0.5).extend(depth.into());
        survey.view.world_from_screen().project_point3(on_screen)
    };
    let distance = |point| survey.view.position().distance(point) as f32;
    let rows = survey.probe.fragments.iter().map(|fragment| Row {
        name: name(fragment.entity),
        distance: distance(point(fragment.depth)),
        color: fragment.color,
        coverage: fragment.mask.count_ones() as f32 / u32::BITS as f32,
    });
    let hit = sight.and_then(|it| it.cast_ray(point(1.0).as_vec3(), (point(0.5) - point(1.0)).as_vec3(), f32::MAX));
    glass.state = State::Ready(Box::new(Report {
        settings: settings.clone(),
        stats: stats.clone(),
        deepest: survey.layers.iter().copied().max().unwrap_or(0),
        rows: rows.collect(),
        wall: hit.map(|hit| (name(hit.entity), distance(hit.point.as_dvec3()))),
        survey,
    }));
}

impl Glass {
    pub fn ui(&mut self, ui: &mut Ui) {
        match &self.state {
            State::NoPicture => _ = ui.label("No camera is drawing a picture."),
            State::NoABuffer => {
                ui.label("This camera has no ABuffer, so it keeps no lists of fragments.");
                ui.weak("Add ABuffer::default() to it, and its glass is sorted at each pixel.");
            }
            State::Ready(report) => {
                report.budget(ui);
                let hovered = report.heat_map(ui);
                (self.is_hovered, self.spot) = (hovered.is_some(), hovered.or(self.spot));
                report.legend(ui);
                ui.weak("Redrawn on the CPU from StandardMaterial meshes, with the glass that opaque things hide.");
                ui.separator();
                report.fragments(ui);
            }
        }
    }
}

impl Report {
    fn budget(&self, ui: &mut Ui) {
        let ABufferStats { backend, meshes, merged_fragments, bytes, .. } = self.stats;
        let backend = if backend == ABufferBackend::Gpu { "GPU" } else { "Software" };
        let [used, memory] = [bytes, self.settings.memory].map(|bytes| bytes as f32 / (1 << 20) as f32);
        ui.label(format!("{backend} back end. Meshes: {meshes}. Memory: {used:.1} of {memory:.1} MB."));
        let (deepest, limit) = (self.deepest, self.settings.layer_limit());
        ui.label(format!("Layers: {deepest} at most, of {limit} allowed. Fragments merged: {merged_fragments}."));
        if self.survey.left_out > 0 {
            let text = format!("Meshes that the CPU cannot draw, and so are not shown: {}.", self.survey.left_out);
            ui.colored_label(ui.visuals().warn_fg_color, text);
        }
    }

    /// Returns the spot under the pointer.
    fn heat_map(&self, ui: &mut Ui) -> Option<Vec2> {
        let Survey { size, layers, probe, view, .. } = &self.survey;
        let palette: Vec<_> = (0..=self.deepest).map(|layers| self.heat(layers)).collect();
        let pixels = layers.iter().map(|&layers| palette[layers as usize]).collect();
        let image = egui::ColorImage::new([size.x as usize, size.y as usize], pixels);
        // The context keeps the texture, since an editor may show the panel in more than one.
        let (id, options) = (egui::Id::new("sightline layers"), egui::TextureOptions::NEAREST);
        let kept = ui.data(|data| data.get_temp::<egui::TextureHandle>(id));
        let mut texture = kept.unwrap_or_else(|| ui.ctx().load_texture("layers", image.clone(), options));
        texture.set(image, options);
        ui.data_mut(|data| data.insert_temp(id, texture.clone()));

        let scale = (ui.available_width() / size.x as f32).min(MOST_MAP_HEIGHT / size.y as f32);
        let map = ui.image((texture.id(), texture.size_vec2() * scale));
        let listed = (probe.pixel.as_vec2() + 0.5) / view.size().as_vec2();
        let center = map.rect.lerp_inside([listed.x, listed.y]);
        for stroke in [(3.5, Color32::BLACK), (1.5, Color32::WHITE)] {
            ui.painter_at(map.rect).circle_stroke(center, 5.0 - stroke.0 / 2.0, stroke);
        }
        let spot = (map.hover_pos()? - map.rect.min) / map.rect.size();
        Some(vec2(spot.x, spot.y))
    }

    /// The layers that get the ramp's last colour.
    fn ramp_end(&self) -> u32 {
        self.deepest.max(RAMP.len() as u32).min(self.settings.layer_limit())
    }

    fn heat(&self, layers: u32) -> Color32 {
        match layers {
            0 => NO_GLASS,
            _ if layers > self.settings.layer_limit() => OVER_BUDGET,
            _ => {
                let place = (layers - 1) as f32 * (RAMP.len() - 1) as f32 / (self.ramp_end() - 1).max(1) as f32;
                let [low, high] = [place.floor(), place.ceil()].map(|stop| RAMP[stop as usize]);
                let [low, high] = [low, high].map(|[red, green, blue]| Color32::from_rgb(red, green, blue));
                low.lerp_to_gamma(high, place.fract())
            }
        }
    }

    fn legend(&self, ui: &mut Ui) {
        let (end, steps) = (self.ramp_end(), self.ramp_end().min(MOST_LEGEND_STEPS));
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for layers in (0..steps).map(|step| 1 + step * (end - 1) / (steps - 1).max(1)) {
                swatch(ui, self.heat(layers));
                ui.label(layers.to_string());
            }
            swatch(ui, OVER_BUDGET);
            ui.label(format!("over {} layers", self.settings.layer_limit()));
        });
    }

    fn fragments(&self, ui: &mut Ui) {
        let UVec2 { x, y } = self.survey.probe.pixel;
        if self.rows.is_empty() {
            ui.label(format!("No glass at pixel {x}, {y}. Point at the scene or the map."));
            return;
        }
        ui.label(format!("Fragments at pixel {x}, {y}, nearest first"));
        let is_hidden = |row: &Row| self.wall.as_ref().is_some_and(|(_, distance)| *distance < row.distance);
        egui::Grid::new("fragments").num_columns(5).striped(true).min_col_width(12.0).show(ui, |ui| {
            for title in ["", "Distance", "Opacity", "Coverage", "Mesh"] {
                ui.weak(title);
            }
            ui.end_row();
            for (rank, row) in self.rows.iter().enumerate().take(MOST_ROWS) {
                let note = match rank < self.settings.layer_limit() as usize {
                    _ if is_hidden(row) => ", hidden",
                    true => "",
                    false => ", over the limit",
                };
                let [red, green, blue] = Srgba::from(row.color).to_u8_array_no_alpha();
                swatch(ui, Color32::from_rgb(red, green, blue));
                let percent = |share: f32| format!("{:.0}%", 100.0 * share);
                let text = |text| if is_hidden(row) { RichText::new(text).weak() } else { RichText::new(text) };
                for cell in [format!("{:.2} m", row.distance), percent(row.color.alpha), percent(row.coverage)] {
                    ui.label(text(cell));
                }
                ui.add(egui::Label::new(text(format!("{}{note}", row.name))).truncate());
                ui.end_row();
            }
        });
        if self.rows.len() > MOST_ROWS {
            ui.weak(format!("and {} more", self.rows.len() - MOST_ROWS));
        }
        if let Some((wall, distance)) = self.wall.as_ref().filter(|_| self.rows.iter().any(is_hidden)) {
            ui.label(format!("The hidden ones are behind {wall}, at {distance:.2} m."));
        }
    }
}
