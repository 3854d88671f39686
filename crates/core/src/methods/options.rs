/// Settings for the methods. Each takes those that concern it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Whether the sides that a material does not draw are left out. The default is true.
    pub culls_back_faces: bool,
    /// The side of the z-buffer's square tiles, in pixels. With `None`, one buffer spans the picture.
    pub tile: Option<u32>,
    /// How rays find what they hit.
    pub acceleration: Acceleration,
    /// The threads that cast rays. With 0, the default, there is one for each core.
    pub threads: usize,
    /// Whether a ray goes from each hit to the sun.
    pub shadows: bool,
    /// How many times a ray may be reflected or refracted, up to [`Self::MAX_BOUNCES`].
    pub bounces: u32,
}

/// How rays find what they hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Acceleration {
    /// Each ray tries every surface.
    None,
    /// Each ray tries every object's bounding volume, and the surfaces of those that it meets.
    Volumes,
    /// A hierarchy of bounding volumes.
    #[default]
    Hierarchy,
    /// A uniform grid.
    Grid,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            culls_back_faces: true,
            tile: None,
            acceleration: Acceleration::default(),
            threads: 0,
            shadows: false,
            bounces: 0,
        }
    }
}

impl Options {
    /// The most bounces that are followed. Each may double the rays.
    pub const MAX_BOUNCES: u32 = 12;

    /// Sets [`Self::culls_back_faces`].
    pub fn with_back_face_culling(self, culls_back_faces: bool) -> Self {
        Self { culls_back_faces, ..self }
    }

    /// Sets [`Self::tile`].
    pub fn with_tile(self, side: Option<u32>) -> Self {
        Self { tile: side, ..self }
    }

    /// Sets [`Self::acceleration`].
    pub fn with_acceleration(self, acceleration: Acceleration) -> Self {
        Self { acceleration, ..self }
    }

    /// Sets [`Self::threads`].
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Sets [`Self::shadows`].
    pub fn with_shadows(self, shadows: bool) -> Self {
        Self { shadows, ..self }
    }

    /// Sets [`Self::bounces`].
    pub fn with_bounces(self, bounces: u32) -> Self {
        Self { bounces, ..self }
    }
}
