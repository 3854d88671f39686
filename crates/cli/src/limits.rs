//! The most that the command takes, as `docs/command.md` lists it.

use anyhow::{Result, anyhow, ensure};

use crate::numbers::{MEGABYTE, grouped};

const EXPORT_A_PART: &str = "export a part of it";
const JOIN_MESHES: &str = "join meshes or export a part of it";
const SCALE_DOWN: &str = "scale it down";
const SPLIT_SCENARIO: &str = "split it into smaller scenarios";

pub const MODEL_FILE: Limit = Limit::megabytes(400, "MB", EXPORT_A_PART);
pub const TRIANGLES: Limit = Limit::new(4_000_000, "triangles, counting instances", EXPORT_A_PART);
/// `cull` holds a mesh once, but looks for floors in every copy.
const PLACED_TRIANGLES: usize = 64_000_000;

pub const GLTF_BUFFERS: Limit = Limit::megabytes(400, "MB of buffers", EXPORT_A_PART);
pub const GLTF_DECODED: Limit = Limit::megabytes(400, "MB once decompressed", EXPORT_A_PART);
pub const GLTF_POSING: Limit =
    Limit::new(100_000_000, "triangles times their morph targets and sets of joints", EXPORT_A_PART);
/// Sharing lets a small file ask for billions.
pub const GLTF_PARTS: Limit = Limit::new(2_000_000, "nodes and primitives, counting instances", JOIN_MESHES);
pub const GLTF_DEPTH: Limit = Limit::new(1_000, "levels of nested nodes", "flatten the hierarchy");
/// Once parsed, `{}` can take hundreds of bytes.
pub const GLTF_OBJECTS: Limit = Limit::new(1_000_000, "objects in its JSON", JOIN_MESHES);
/// Inside an extension, `0,` can take a hundred.
pub const GLTF_VALUES: Limit = Limit::new(10_000_000, "keys and values in its JSON", JOIN_MESHES);

pub const OBJ_VERTICES: Limit = Limit::new(3 * TRIANGLES.most, "vertices", EXPORT_A_PART);
/// Cutting a concave polygon takes time quadratic in its corners.
pub const OBJ_CORNERS: Limit = Limit::new(10_000, "corners in a face", "export the model triangulated");
pub const MTL_FILES: Limit = Limit::new(10_000, "material files", "join them");
pub const MTL_FILE: Limit = Limit::megabytes(10, "MB", "split it into smaller ones");

pub const TEXTURE_FILE: Limit = Limit::megabytes(200, "MB", SCALE_DOWN);
pub const TEXTURE_SIDE: Limit = Limit::new(16_384, "pixels a side", SCALE_DOWN);
pub const TEXTURE_PIXELS: Limit = Limit::new(2_000_000_000, "pixels in all of a model's textures", "scale them down");

pub const SCENARIO_FILE: Limit = Limit::megabytes(100, "MB", SPLIT_SCENARIO);
pub const BOXES: Limit = Limit::new(1_000_000, "boxes", SPLIT_SCENARIO);
pub const VIEWS: Limit = Limit::new(10_000, "views", SPLIT_SCENARIO);
/// Every view's list of ids is held until the last pass ends.
pub const BOXES_TIMES_VIEWS: Limit = Limit::new(100_000_000, "boxes times views", SPLIT_SCENARIO);

pub fn check_instanced(distinct: usize, placed: usize) -> Result<()> {
    ensure!(
        distinct <= TRIANGLES.most && placed <= PLACED_TRIANGLES,
        "it is over the limit of {} triangles, or {} counting instances; {EXPORT_A_PART}",
        grouped(TRIANGLES.most),
        grouped(PLACED_TRIANGLES),
    );
    Ok(())
}

/// Its decoder does not say which limit it met.
pub fn draco_refusal() -> anyhow::Error {
    let (triangles, megabytes) = (grouped(TRIANGLES.most), GLTF_DECODED.most / MEGABYTE);
    anyhow!("its Draco data is over the limit of {triangles} triangles or {megabytes} MB; {EXPORT_A_PART}")
}

#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    /// How many of what is counted make one `unit`.
    scale: usize,
    unit: &'static str,
    fix: &'static str,
}

impl Limit {
    const fn new(most: usize, unit: &'static str, fix: &'static str) -> Self {
        Self { most, scale: 1, unit, fix }
    }

    /// Counts bytes.
    const fn megabytes(most: usize, unit: &'static str, fix: &'static str) -> Self {
        Self { most: most * MEGABYTE, scale: MEGABYTE, unit, fix }
    }

    pub fn check(self, count: usize) -> Result<()> {
        let Self { most, scale, unit, fix } = self;
        ensure!(count <= most, "it is over the limit of {} {unit}; {fix}", grouped(most / scale));
        Ok(())
    }
}
