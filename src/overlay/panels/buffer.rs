//! The occlusion buffer as a picture.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Ui};

use super::swatch;
use crate::culling::ViewCuller;
use crate::overlay::Overlay;

/// The longer side of the picture, in samples.
const SIDE: u32 = 480;
const OPEN: Color32 = Color32::from_rgb(25, 70, 150);
const NEAR: Color32 = Color32::from_rgb(255, 240, 205);
const FAR: Color32 = Color32::from_rgb(85, 50, 40);

#[derive(Default)]
pub(in crate::overlay) struct BufferPicture {
    size: UVec2,
    /// From the camera to where things are hidden, or infinity.
    distances: Vec<f32>,
    texture: Option<egui::TextureHandle>,
}

pub(in crate::overlay) fn gather(mut overlay: ResMut<Overlay>, states: Query<&ViewCuller>) {
    let state = overlay.camera.and_then(|camera| states.get(camera).ok());
    let picture = &mut overlay.buffer;
    picture.distances.clear();
    let Some((buffer, view)) = state.and_then(|state| Some((state.culler.buffer(), state.view?))) else { return };
    picture.size = (view.size() * SIDE / view.size().max_element()).max(UVec2::ONE);
    let size = picture.size;
    picture.distances.extend((0..size.element_product()).map(|index| {
        let pixel = (2 * uvec2(index % size.x, index / size.x) + 1) * view.size() / (2 * size);
        let depth = buffer.depth_at(pixel);
        let point = || view.world_from_screen().project_point3(pixel.as_dvec2().extend(depth.into()));
        if depth > 0.0 { point().distance(view.position()) as f32 } else { f32::INFINITY }
    }));
}

impl BufferPicture {
    pub fn ui(&mut self, ui: &mut Ui) {
        let closed = self.distances.iter().copied().filter(|distance| distance.is_finite());
        let (nearest, farthest) = closed.fold((f32::MAX, 0f32), |(min, max), it| (min.min(it), max.max(it)));
        if nearest > farthest {
            ui.label("The buffer is empty: no occluder is in view, none is built yet, or occlusion is off.");
            return;
        }
        let range = (farthest / nearest).ln().max(1e-3);
        let shade =
            |&it: &f32| if it.is_finite() { NEAR.lerp_to_gamma(FAR, (it / nearest).ln() / range) } else { OPEN };
        let image = egui::ColorImage::new(self.size.as_usizevec2().into(), self.distances.iter().map(shade).collect());
        let texture = self.texture.get_or_insert_with(|| ui.ctx().load_texture("buffer", image.clone(), default()));
        texture.set(image, default());
        let size = texture.size_vec2() * ui.available_width() / SIDE as f32;
        let response = ui.image((texture.id(), size));

        ui.horizontal_wrapped(|ui| {
            let keys = [(NEAR, format!("{nearest:.1} m")), (FAR, format!("{farthest:.1} m")), (OPEN, "open".into())];
            for (color, name) in keys {
                swatch(ui, color);
                ui.label(name);
            }
        });
        let hovered = response.hover_pos().map(|at| (at - response.rect.min) / size).and_then(|at| {
            let sample = (vec2(at.x, at.y) * self.size.as_vec2()).as_uvec2().min(self.size - 1);
            self.distances.get((sample.y * self.size.x + sample.x) as usize)
        });
        ui.weak(match hovered {
            Some(distance) if distance.is_finite() => format!("Here, what is beyond {distance:.2} m is hidden."),
            Some(_) => "Here, nothing is hidden: no occluder is there, or none was worth painting.".into(),
            None => "What is beyond these distances is hidden. Point to read one.".into(),
        });
    }
}
