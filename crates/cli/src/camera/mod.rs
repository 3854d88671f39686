//! The options that place the camera, for every subcommand that makes a picture.

mod framing;

use anyhow::{Context, Result, ensure};
use bevy_sightline_core::geometry::View;
use framing::Framing;
use glam::{UVec2, Vec3};

pub const FOV_Y_DEGREES: f32 = 60.0;
pub const NEAR: f32 = 0.1;

#[derive(Clone, Copy)]
pub enum Projection {
    Perspective,
    /// Shows as much at the target as perspective would, or the whole model if no eye is given.
    Orthographic,
}

#[derive(clap::Args)]
#[command(next_help_heading = "View")]
pub struct Camera {
    /// Where the camera stands, with Y up [default: where it sees the whole model]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    eye: Option<Vec3>,
    /// The point that it looks at [default: the model's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    target: Option<Vec3>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", value_parser = parse_size, allow_hyphen_values = true)]
    #[arg(default_value = "1920x1080")]
    size: UVec2,
}

impl Camera {
    /// Refuses a pose that suits no model, so that none is loaded in vain.
    pub fn check(&self) -> Result<()> {
        if let Some(Vec3 { x, y, z }) = self.eye {
            ensure!(self.eye != self.target, "--eye and --target are both {x},{y},{z}; move one of them");
        }
        Ok(())
    }

    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// The view that was asked for, with whatever was left out taken from `pose`, an eye and a target,
    /// or else chosen to suit the triangles.
    pub fn view(&self, triangles: &[[Vec3; 3]], pose: Option<(Vec3, Vec3)>, projection: Projection) -> Result<View> {
        let (points, framing) = (triangles.as_flattened(), Framing::new(triangles, self.size));
        let (given_eye, given_target) = (self.eye.or(pose.map(|it| it.0)), self.target.or(pose.map(|it| it.1)));
        let (eye, target) = match (given_eye, given_target) {
            (Some(eye), Some(target)) => (eye, target),
            (Some(eye), None) => (eye, framing::target_from(eye, points)),
            (None, Some(target)) => (framing.eye_on(target), target),
            (None, None) => framing.eye_and_target(),
        };
        let fov_y = given_eye.map_or(framing::FOV_Y_DEGREES, |_| FOV_Y_DEGREES).to_radians();
        let distances = points.iter().map(|point| point.as_dvec3().distance(eye.as_dvec3()) as f32);
        let reach = distances.fold(0.0, f32::max);
        // A model that was framed is wholly beyond this, and a given eye may be nearer to a small one than `NEAR`.
        let near = if given_eye.is_none() || reach < 10.0 * NEAR { reach / 100.0 } else { NEAR }.max(f32::MIN_POSITIVE);
        match projection {
            Projection::Perspective => View::perspective(eye, target, fov_y, near, self.size),
            Projection::Orthographic => {
                let height = match given_eye {
                    Some(_) => 2.0 * eye.distance(target) * (fov_y / 2.0).tan(),
                    None => framing.parallel_height(target),
                };
                View::orthographic(eye, target, height, near, 2.0 * reach.max(near), self.size)
            }
        }
        .with_context(|| format!("there is no view from --eye {eye} to --target {target}"))
    }
}

fn parse_point(text: &str) -> Result<Vec3, &'static str> {
    let numbers: Result<Vec<f32>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[x, y, z]) if Vec3::new(x, y, z).is_finite() => Ok(Vec3::new(x, y, z)),
        _ => Err("give three finite numbers with commas between them, such as -4,1.5,10"),
    }
}

fn parse_size(text: &str) -> Result<UVec2, String> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=View::MAX_SIDE).contains(side));
    text.split_once(['x', 'X', '×'])
        .and_then(|(width, height)| Some(UVec2::new(side(width)?, side(height)?)))
        .ok_or_else(|| format!("give a width and a height from 1 to {}, such as 800x600", View::MAX_SIDE))
}
