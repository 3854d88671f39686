//! Turns a primitive into triangles and a material.

use anyhow::{Context, Result, bail};
use bevy_sightline_core::geometry::Sides;
use glam::{DAffine3, Vec4};
use gltf::json::material::AlphaMode;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::{self, validation::Checked::Valid};

use super::accessor::{Accessor, Accessors, to_usize};
use super::document::{DRACO, Document, compressed_with, lookup};
use crate::model::Material;
use crate::model::builder::{Flaw, ModelBuilder};

/// How many triangles its accessors claim to hold.
pub fn triangle_count(primitive: &Primitive, document: &Document) -> usize {
    let slots = primitive.indices.as_ref().or(primitive.attributes.get(&Valid(Semantic::Positions)));
    let slots = slots.and_then(|&index| document.accessors.get(index.value()));
    match (Topology::of(primitive), slots) {
        (Ok(Some(topology)), Some(slots)) => topology.triangle_count(to_usize(slots.count)),
        _ => 0,
    }
}

pub fn add_triangles(
    primitive: &Primitive,
    transform: DAffine3,
    accessors: &Accessors,
    builder: &mut ModelBuilder,
) -> Result<()> {
    let Some(topology) = Topology::of(primitive)? else {
        builder.skip_part(Flaw::LinesOrPoints);
        return Ok(());
    };
    let Some(&positions) = primitive.attributes.get(&Valid(Semantic::Positions)) else {
        builder.skip_part(Flaw::NoPositions);
        return Ok(());
    };
    let positions = accessors.open::<3>(positions)?;
    let extensions = primitive.extensions.as_ref();
    if positions.is_blank() && extensions.is_some_and(|all| all.others.contains_key(DRACO)) {
        return Err(compressed_with("Draco"));
    }
    let indices = (primitive.indices.map(|index| accessors.open::<1>(index))).transpose()?;
    let corner = |slot: usize| {
        let vertex = match &indices {
            Some(indices) => indices.get(slot)?[0] as usize,
            None => slot,
        };
        let position = positions.get(vertex)?;
        Some(transform.transform_point3(position.into()).as_vec3())
    };

    let slots = indices.as_ref().map_or(positions.count(), Accessor::count);
    let count = topology.triangle_count(slots);
    let mirrored = transform.matrix3.determinant() < 0.0;
    for triangle in 0..count {
        match topology.slots(triangle).map(corner) {
            [Some(a), Some(b), Some(c)] if mirrored => builder.add_triangle([a, c, b]),
            [Some(a), Some(b), Some(c)] => builder.add_triangle([a, b, c]),
            _ => builder.skip_triangle(Flaw::IndexOutOfRange),
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Topology {
    List,
    Strip,
    Fan,
}

impl Topology {
    /// `None` for lines and points.
    fn of(primitive: &Primitive) -> Result<Option<Self>> {
        Ok(match primitive.mode {
            Valid(Mode::Triangles) => Some(Self::List),
            Valid(Mode::TriangleStrip) => Some(Self::Strip),
            Valid(Mode::TriangleFan) => Some(Self::Fan),
            Valid(_) => None,
            _ => bail!("a primitive's mode is unknown; export the model again"),
        })
    }

    fn triangle_count(self, slots: usize) -> usize {
        match self {
            Self::List => slots / 3,
            Self::Strip | Self::Fan => slots.saturating_sub(2),
        }
    }

    /// Where the `n`th triangle's corners stand in the list of indices.
    fn slots(self, n: usize) -> [usize; 3] {
        match self {
            Self::List => [3 * n, 3 * n + 1, 3 * n + 2],
            Self::Strip if n.is_multiple_of(2) => [n, n + 1, n + 2],
            Self::Strip => [n, n + 2, n + 1],
            Self::Fan => [0, n + 1, n + 2],
        }
    }
}

pub fn material(primitive: &Primitive, document: &Document) -> Result<Material> {
    let mut material = match primitive.material {
        Some(index) => {
            convert(lookup(&document.materials, index, "material")?).with_context(|| format!("material {index}"))?
        }
        None => Material::default(),
    };
    material.opaque &= primitive.targets.as_ref().is_none_or(Vec::is_empty);
    Ok(material)
}

fn convert(material: &json::Material) -> Result<Material> {
    let Valid(mode) = material.alpha_mode else {
        bail!("its alphaMode is unknown; write OPAQUE, MASK or BLEND");
    };
    let color = Vec4::from(material.pbr_metallic_roughness.base_color_factor.0);
    Ok(Material {
        sides: if material.double_sided { Sides::Both } else { Sides::Front },
        opaque: mode == AlphaMode::Opaque && !transmits(material),
        base_color: if mode == AlphaMode::Blend { color } else { color.with_w(1.0) },
    })
}

fn transmits(material: &json::Material) -> bool {
    material.extensions.as_ref().is_some_and(|extensions| {
        let specular =
            (extensions.transmission.as_ref()).is_some_and(|transmission| transmission.transmission_factor.0 > 0.0);
        let diffuse = (extensions.others.get("KHR_materials_diffuse_transmission"))
            .and_then(|transmission| transmission["diffuseTransmissionFactor"].as_f64())
            .is_some_and(|factor| factor > 0.0);
        specular || diffuse
    })
}
