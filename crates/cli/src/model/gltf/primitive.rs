//! Turns a primitive into triangles and a material.

use anyhow::{Result, bail};
use bevy_sightline_core::geometry::Sides;
use glam::{DAffine3, Vec4};
use gltf::json::material::AlphaMode;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::{self, validation::Checked::Valid};

use super::accessor::{Accessor, Accessors};
use super::document::{DRACO, Document, compressed_with, lookup};
use crate::model::Material;
use crate::model::builder::{Flaw, ModelBuilder};

pub fn add_triangles(
    primitive: &Primitive,
    transform: DAffine3,
    accessors: &Accessors,
    builder: &mut ModelBuilder,
) -> Result<()> {
    let topology = match primitive.mode {
        Valid(Mode::Triangles) => Topology::List,
        Valid(Mode::TriangleStrip) => Topology::Strip,
        Valid(Mode::TriangleFan) => Topology::Fan,
        Valid(_) => {
            builder.skip_part(Flaw::LinesOrPoints);
            return Ok(());
        }
        _ => bail!("a primitive's mode is unknown; export the model again"),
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
    builder.check_room_for(count)?;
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
        Some(index) => convert(lookup(&document.materials, index, "material")?),
        None => Material::default(),
    };
    material.opaque &= primitive.targets.as_ref().is_none_or(Vec::is_empty);
    Ok(material)
}

fn convert(material: &json::Material) -> Material {
    let color = Vec4::from(material.pbr_metallic_roughness.base_color_factor.0);
    let blended = material.alpha_mode == Valid(AlphaMode::Blend);
    Material {
        sides: if material.double_sided { Sides::Both } else { Sides::Front },
        opaque: material.alpha_mode == Valid(AlphaMode::Opaque) && !transmits(material),
        base_color: if blended { color } else { color.with_w(1.0) },
    }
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
