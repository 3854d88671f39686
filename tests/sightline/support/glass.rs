//! Unlit panes, and their picture by exactly sorted rays.

use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::math::DMat4;
use bevy::prelude::*;

use super::{Game, Picture};

#[derive(Clone, Copy)]
pub struct Pane {
    /// Of a square of side 2 in the XY plane.
    pub transform: Transform,
    pub color: LinearRgba,
    pub mode: AlphaMode,
}

/// How far a picture is from the rays', in the worst channel of each pixel.
#[derive(Debug)]
pub struct Errors {
    /// The share of covered pixels away from edges that are off by more than 3.
    pub wrong_inside: f32,
    pub mean_at_edges: f32,
}

pub const BACKGROUND: LinearRgba = LinearRgba::rgb(0.3, 0.35, 0.4);

impl Pane {
    pub fn new(at: Vec3, turn: Vec3, hue: f32, alpha: f32) -> Self {
        let transform =
            Transform::from_translation(at).with_rotation(Quat::from_euler(EulerRot::YXZ, turn.y, turn.x, turn.z));
        Self { transform, color: Color::hsla(hue, 1.0, 0.5, alpha).into(), mode: AlphaMode::Blend }
    }

    pub fn material(&self) -> StandardMaterial {
        StandardMaterial {
            base_color: self.color.into(),
            alpha_mode: self.mode,
            unlit: true,
            cull_mode: None,
            ..default()
        }
    }

    pub fn spawn(&self, game: &mut Game) -> Entity {
        game.mesh(Rectangle::new(2.0, 2.0), self.material(), self.transform)
    }

    fn over(&self, behind: Vec3) -> Vec3 {
        let (color, alpha) = (self.color.to_vec3(), self.color.alpha);
        match self.mode {
            AlphaMode::Blend => behind.lerp(color, alpha),
            AlphaMode::Premultiplied => color + behind * (1.0 - alpha),
            AlphaMode::Add => color * alpha + behind,
            AlphaMode::Multiply => behind * Vec3::ONE.lerp(color, alpha),
            _ => color,
        }
    }
}

/// Five panes through one another, and an opaque one through them all.
pub fn crossing_panes() -> Vec<Pane> {
    let pane = |index: f32| {
        Pane::new(
            vec3(0.2 * index - 0.4, 0.0, 0.0),
            vec3(0.2 * index - 0.4, 0.55 * index - 1.1, 0.1 * index),
            72.0 * index,
            0.6,
        )
    };
    let mut slab = Pane {
        color: LinearRgba::rgb(0.7, 0.7, 0.6),
        mode: AlphaMode::Opaque,
        ..Pane::new(Vec3::NEG_Y * 0.4, vec3(-1.2, 0.2, 0.1), 0.0, 1.0)
    };
    slab.transform.scale = vec3(1.6, 0.7, 1.0);
    [0.0, 1.0, 2.0, 3.0, 4.0].map(pane).into_iter().chain([slab]).collect()
}

/// A camera's rays through some panes.
pub struct Rays<'a> {
    panes: &'a [Pane],
    local_from_clip: Vec<DMat4>,
    viewport: URect,
}

impl<'a> Rays<'a> {
    pub fn new(game: &Game, camera: Entity, panes: &'a [Pane]) -> Self {
        let (lens, pose) = (game.get::<Camera>(camera), game.get::<GlobalTransform>(camera));
        let world_from_clip = (pose.to_matrix() * lens.clip_from_view().inverse()).as_dmat4();
        let local_from_clip =
            panes.iter().map(|pane| pane.transform.to_matrix().as_dmat4().inverse() * world_from_clip).collect();
        Self { panes, local_from_clip, viewport: lens.physical_viewport_rect().expect("the camera has drawn") }
    }

    /// The panes at a point of the viewport, farthest first.
    pub fn trace(&self, point: Vec2) -> Vec<usize> {
        let clip = (point / self.viewport.size().as_vec2() * vec2(2.0, -2.0) + vec2(-1.0, 1.0)).as_dvec2();
        let meet = |(pane, matrix): (usize, &DMat4)| {
            let start = *matrix * clip.extend(0.0).extend(1.0);
            let depth = -start.z / matrix.z_axis.z;
            let hit = start + matrix.z_axis * depth;
            (depth > 0.0 && depth <= 1.0 && (hit.xy() / hit.w).abs().max_element() <= 1.0).then_some((depth, pane))
        };
        let mut hits: Vec<_> = self.local_from_clip.iter().enumerate().filter_map(meet).collect();
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        hits.into_iter().map(|(_, pane)| pane).collect()
    }

    pub fn blend(&self, hits: &[usize]) -> Vec3 {
        hits.iter().fold(BACKGROUND.to_vec3(), |behind, &pane| self.panes[pane].over(behind))
    }

    /// The same in a target without HDR, which clamps after each pane.
    pub fn blend_clamped(&self, hits: &[usize]) -> Vec3 {
        hits.iter().fold(BACKGROUND.to_vec3(), |behind, &pane| self.panes[pane].over(behind).min(Vec3::ONE))
    }
}

impl Game {
    /// With Bevy's default MSAA, and colours left as they are.
    pub fn plain_camera(&mut self, size: UVec2, eye: Vec3) -> Entity {
        let camera = self.camera(size, eye, Vec3::ZERO);
        let background = Camera { clear_color: Color::from(BACKGROUND).into(), ..default() };
        self.insert(camera, (background, Msaa::default(), Tonemapping::None, DebandDither::Disabled))
    }

    /// Compares a camera's viewport in `picture` with 36 rays a pixel.
    pub fn errors(&self, camera: Entity, picture: &Picture, panes: &[Pane]) -> Errors {
        let rays = Rays::new(self, camera, panes);
        let rect = rays.viewport;
        let (mut inside, mut edges) = (Vec::new(), Vec::new());
        for pixel in (0..rect.height()).flat_map(|y| (0..rect.width()).map(move |x| uvec2(x, y))) {
            let corners = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|corner| rays.trace(pixel.as_vec2() + corner));
            let is_edge = corners.iter().any(|hits| rays.blend(hits) != rays.blend(&corners[0]));
            let sample = |ray: u32| {
                rays.blend(&rays.trace(pixel.as_vec2() + (uvec2(ray % 6, ray / 6).as_vec2() + 0.5) / 6.0))
                    .min(Vec3::ONE)
            };
            let exact = if is_edge { (0..36).map(sample).sum::<Vec3>() / 36.0 } else { sample(0) };
            let exact = Srgba::from(LinearRgba::from_vec3(exact)).to_u8_array_no_alpha();
            let drawn = picture.get_pixel(rect.min.x + pixel.x, rect.min.y + pixel.y).0;
            let error = (0..3).map(|channel| exact[channel].abs_diff(drawn[channel])).max().map_or(0.0, f32::from);
            match (is_edge, corners[0].is_empty()) {
                (true, _) => edges.push(error),
                (false, true) if error <= 3.0 => {}
                (false, _) => inside.push(f32::from(error > 3.0)),
            }
        }
        assert!(inside.len() > 500 && !edges.is_empty(), "the panes are not in view");
        let mean = |values: Vec<f32>| values.iter().sum::<f32>() / values.len() as f32;
        Errors { wrong_inside: mean(inside), mean_at_edges: mean(edges) }
    }
}
