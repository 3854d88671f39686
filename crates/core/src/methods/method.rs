use std::fmt;
use std::str::FromStr;

use glam::UVec2;
use thiserror::Error;

use super::Picture;

/// A way of finding the surfaces that show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Keeps the nearest depth at each pixel.
    #[default]
    ZBuffer,
    /// Finds the nearest surface along each span of each line.
    ScanLine,
    /// Sorts and splits the polygons, and paints them back to front.
    DepthSort,
    /// Paints back to front from a BSP that serves every view.
    Bsp,
    /// Quarters the picture until each area is simple.
    AreaSubdivision,
    /// Projects octants front to back into a quadtree of the picture.
    Octree,
    /// Follows a ray through each pixel.
    RayCast,
    /// Keeps a list of fragments at each pixel, for antialiasing and transparency.
    ABuffer,
}

/// Why a method gave no picture.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum MethodError {
    /// No method has this name.
    #[error("there is no method called {0:?}; use one of {names}", names = Method::ALL.iter().map(|it| it.name()).collect::<Vec<_>>().join(", "))]
    Unknown(String),
    /// The picture has more than [`Picture::MAX_PIXELS`].
    #[error("a picture of {}x{} has more than {} pixels; make it smaller", .0.x, .0.y, Picture::MAX_PIXELS)]
    TooManyPixels(UVec2),
    /// The scene would take the method past one of its limits.
    #[error("{method} stopped at its limit of {limit} {what}; use fewer triangles that overlap, or z-buffer")]
    #[non_exhaustive]
    Limit {
        /// The method that stopped.
        method: Method,
        /// What it counts, in the plural.
        what: &'static str,
        /// The most that it allows for this scene.
        limit: u64,
    },
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::ZBuffer,
        Self::ScanLine,
        Self::DepthSort,
        Self::Bsp,
        Self::AreaSubdivision,
        Self::Octree,
        Self::RayCast,
        Self::ABuffer,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::ZBuffer => "z-buffer",
            Self::ScanLine => "scan-line",
            Self::DepthSort => "depth-sort",
            Self::Bsp => "bsp",
            Self::AreaSubdivision => "area-subdivision",
            Self::Octree => "octree",
            Self::RayCast => "ray-cast",
            Self::ABuffer => "a-buffer",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = MethodError;

    fn from_str(name: &str) -> Result<Self, MethodError> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| MethodError::Unknown(name.into()))
    }
}
