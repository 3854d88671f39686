//! The boxes to cull and the views to cull them from.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bevy_sightline_core::geometry::{Bounds, View, ViewError};
use glam::{UVec2, Vec3};
use serde::Deserialize;

use crate::camera::{FOV_Y_DEGREES, NEAR};
use crate::input::{self, json};
use crate::{console, limits};

/// Enough to show a misspelling, and few enough for one line.
const MOST_KEYS_NAMED: usize = 8;

const SHAPE: &str = r#"a scenario looks like {"boxes": [[x, y, z, half x, half y, half z]], "views": [{"eye": [x, y, z], "target": [x, y, z]}]}"#;

pub const HELP: &str = r#"A scenario looks like this. A box is its centre and its half extents, and the first three keys are optional.

  {"resolution": [1920, 1080], "fov_y_degrees": 60, "near": 0.1,
   "boxes": [[4, 0.5, -10, 0.5, 0.5, 0.5]],
   "views": [{"eye": [0, 1.6, 0], "target": [0, 1.6, -10]}]}"#;

/// Has at least one view, and the lens accepts them all.
pub struct Scenario {
    pub lens: Lens,
    pub boxes: Vec<Bounds>,
    pub poses: Vec<Pose>,
}

pub struct Lens {
    pub resolution: UVec2,
    pub fov_y_degrees: f32,
    pub near: f32,
}

#[derive(Clone, Copy)]
pub struct Pose {
    pub eye: Vec3,
    pub target: Vec3,
}

impl Lens {
    pub const DEFAULT: Self = Self { resolution: UVec2::new(1920, 1080), fov_y_degrees: FOV_Y_DEGREES, near: NEAR };

    pub fn view(&self, pose: Pose) -> Result<View, ViewError> {
        let fov_y = self.fov_y_degrees.to_radians();
        View::perspective(pose.eye, pose.target, fov_y, self.near, self.resolution)
    }
}

impl Scenario {
    pub fn load(path: &Path) -> Result<Self> {
        Self::read(path).with_context(|| path.display().to_string())
    }

    fn read(path: &Path) -> Result<Self> {
        let bytes = input::read(path, limits::SCENARIO_FILE)?;
        let text = input::decode(&bytes);
        // One with something before its brace gets the parser's more exact message.
        ensure!(json::is_object(&text) || text.contains(r#""views""#), "it is not a JSON object; {SHAPE}");
        let (file, unknown) = ScenarioFile::parse(&text).map_err(|error| json::explain(&error, &text, SHAPE))?;

        file.check_counts()?;
        let lens = file.lens()?;
        let scenario = Self { boxes: file.boxes()?, poses: file.poses(&lens)?, lens };
        // A misspelt key would otherwise fall back to its default unnoticed.
        if !unknown.is_empty() {
            let keys = Vec::from_iter(unknown);
            let known = "resolution, fov_y_degrees, near, boxes and views, and in a view eye and target";
            console::warn(path, &format!("ignored {keys:?}; the keys are {known}"));
        }
        Ok(scenario)
    }
}

#[derive(Deserialize)]
struct ScenarioFile {
    /// Not integers, because some writers give every number a decimal point.
    resolution: Option<[f64; 2]>,
    fov_y_degrees: Option<f32>,
    near: Option<f32>,
    boxes: Vec<[f32; 6]>,
    views: Vec<ViewEntry>,
}

#[derive(Deserialize)]
struct ViewEntry {
    eye: [f32; 3],
    target: [f32; 3],
}

impl ScenarioFile {
    /// Also gives some of the keys that it does not know.
    fn parse(text: &str) -> serde_json::Result<(Self, BTreeSet<String>)> {
        let (mut parser, mut unknown) = (serde_json::Deserializer::from_str(text), BTreeSet::new());
        let file = serde_ignored::deserialize(&mut parser, |place| {
            if let serde_ignored::Path::Map { key, .. } = place
                && unknown.len() < MOST_KEYS_NAMED
            {
                unknown.insert(key);
            }
        })?;
        parser.end()?;
        Ok((file, unknown))
    }

    fn check_counts(&self) -> Result<()> {
        let (boxes, views) = (self.boxes.len(), self.views.len());
        ensure!(views > 0, "it has no views; {SHAPE}");
        limits::BOXES.check(boxes)?;
        limits::VIEWS.check(views)?;
        limits::BOXES_TIMES_VIEWS.check(boxes.saturating_mul(views))
    }

    fn lens(&self) -> Result<Lens> {
        let mut lens = Lens::DEFAULT;
        if let Some(sides @ [width, height]) = self.resolution {
            let range = 1.0..=f64::from(View::MAX_SIDE);
            ensure!(
                (sides.iter()).all(|side| range.contains(side) && side.fract() == 0.0),
                "the resolution is {width}x{height}; give whole numbers from 1 to {}",
                View::MAX_SIDE
            );
            lens.resolution = UVec2::new(width as u32, height as u32);
        }
        if let Some(degrees) = self.fov_y_degrees {
            ensure!(degrees > 0.0 && degrees < 180.0, "fov_y_degrees is {degrees}; give an angle between 0 and 180");
            lens.fov_y_degrees = degrees;
        }
        if let Some(near) = self.near {
            ensure!(near > 0.0 && near.is_finite(), "near is {near}; give a finite distance above 0");
            lens.near = near;
        }
        Ok(lens)
    }

    fn boxes(&self) -> Result<Vec<Bounds>> {
        let convert = |(id, numbers): (usize, &[f32; 6])| {
            let [center, half] = [0, 3].map(|start| Vec3::from_slice(&numbers[start..]));
            ensure!(
                center.is_finite() && half.is_finite() && half.min_element() >= 0.0,
                "box {id} is {numbers:?}; give a finite centre, then half extents of 0 or more"
            );
            Ok(Bounds::from_center(center, half))
        };
        self.boxes.iter().enumerate().map(convert).collect()
    }

    fn poses(&self, lens: &Lens) -> Result<Vec<Pose>> {
        let convert = |(index, entry): (usize, &ViewEntry)| {
            let (eye, target) = (entry.eye.into(), entry.target.into());
            let pose = Pose { eye, target };
            lens.view(pose).with_context(|| format!("view {index}, from {eye} to {target}"))?;
            Ok(pose)
        };
        self.views.iter().enumerate().map(convert).collect()
    }
}
