//! What varies across a surface: its texture and its vertices' colours.

use std::sync::Arc;

use bevy_sightline_core::methods::Pattern;
use glam::{Vec2, Vec3, Vec4};

use super::texture::Texture;
use super::{Alpha, Material, Triangle};

/// A corner's share of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dab {
    /// With v down. Without it, the texture is taken as its mean colour.
    pub uv: Option<Vec2>,
    /// Linear.
    pub color: [f32; 4],
}

impl Dab {
    pub const PLAIN: Self = Self { uv: None, color: [1.0; 4] };
}

#[derive(Debug)]
pub struct Paintwork {
    material: Material,
    /// For each triangle, its corners' dabs, and the UVs that a unit of length spans.
    triangles: Vec<([Dab; 3], f32)>,
}

impl Paintwork {
    /// `dabs` is for the first of the triangles, and the rest are plain. `None` if nothing varies.
    pub fn new(material: &Material, triangles: &[Triangle], dabs: &[[Dab; 3]]) -> Option<Arc<Self>> {
        let measure = |(&dabs, &[a, b, c]): (&[Dab; 3], &Triangle)| {
            let [u, v, w] = dabs.map(|dab| dab.uv.unwrap_or_default());
            let area = (b - a).as_dvec3().cross((c - a).as_dvec3()).length();
            (dabs, (f64::from((v - u).perp_dot(w - u)).abs() / area).sqrt() as f32)
        };
        let triangles = Vec::from_iter(dabs.iter().zip(triangles).map(measure));
        (material.texture.is_some() || !triangles.is_empty())
            .then(|| Arc::new(Self { material: material.clone(), triangles }))
    }
}

impl Pattern for Paintwork {
    fn tint(&self, triangle: usize, weights: Vec3, width: f32) -> Vec4 {
        let ([a, b, c], density) = self.triangles.get(triangle).copied().unwrap_or(([Dab::PLAIN; 3], 0.0));
        let color = Vec4::from(a.color) * weights.x + Vec4::from(b.color) * weights.y + Vec4::from(c.color) * weights.z;
        let uv = a.uv.zip(b.uv).zip(c.uv).map(|((a, b), c)| a * weights.x + b * weights.y + c * weights.z);
        let texel = |texture: &Texture| uv.map_or_else(|| texture.mean(), |uv| texture.sample(uv, density * width));
        let tint = color * self.material.texture.as_ref().map_or(Vec4::ONE, texel);
        match self.material.alpha {
            Alpha::Ignored => tint.with_w(1.0),
            Alpha::Cutoff(cutoff) => tint.with_w((tint.w * self.material.base_color.w >= cutoff).into()),
            Alpha::Blended => tint,
        }
    }
}
