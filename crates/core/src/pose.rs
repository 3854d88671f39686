//! Where morph targets and joints take a vertex, as glTF and Bevy define it.
//!
//! ```
//! use bevy_sightline_core::pose::{morph, skin};
//! use glam::{Affine3A, Vec3, vec3};
//!
//! let swollen = morph(Vec3::X, [(0.5, Vec3::X)]);
//! let joints = [Affine3A::IDENTITY, Affine3A::from_translation(Vec3::Y)];
//! let transform = skin(&joints, [(0, 0.75), (1, 0.25)]).unwrap();
//! assert_eq!(transform.transform_point3(swollen), vec3(1.5, 0.25, 0.0));
//! ```

use glam::{Affine3A, Vec3};

/// A position, a normal or a tangent, given each target's weight and its offset there. It comes before [`skin`].
#[inline]
pub fn morph(rest: Vec3, targets: impl IntoIterator<Item = (f32, Vec3)>) -> Vec3 {
    targets.into_iter().fold(rest, |morphed, (weight, offset)| morphed + offset * weight)
}

/// A vertex's transform, given the number and the weight of each joint that pulls it. `None` if one of those is missing.
#[inline]
pub fn skin(joints: &[Affine3A], influences: impl IntoIterator<Item = (usize, f32)>) -> Option<Affine3A> {
    influences.into_iter().filter(|&(_, weight)| weight != 0.0).try_fold(Affine3A::ZERO, |sum, (joint, weight)| {
        let Affine3A { matrix3, translation } = *joints.get(joint)?;
        Some(Affine3A { matrix3: sum.matrix3 + matrix3 * weight, translation: sum.translation + translation * weight })
    })
}
