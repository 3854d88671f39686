/// The work that went into a picture. What a method does not do stays 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Polygons left after culling and clipping.
    pub faces: u64,
    /// Polygons culled as back faces.
    pub back_faces: u64,
    /// Comparisons of two depths.
    pub depth_tests: u64,
    /// Pairs of polygons, or of a polygon and an area, tested for overlap.
    pub overlap_tests: u64,
    /// Polygons moved in the order of painting, or edges in the order along a line.
    pub reorderings: u64,
    /// Polygons or spans cut in two.
    pub splits: u64,
    /// Areas cut in four.
    pub subdivisions: u64,
    /// Octants passed over because their part of the picture was covered.
    pub skipped_octants: u64,
    /// Pixels written, counting each time.
    pub pixels_painted: u64,
    /// Fragments given to the A-buffer.
    pub fragments: u64,
    /// Rays of every kind.
    pub rays: u64,
    /// Tests of a ray against a surface.
    pub intersection_tests: u64,
    /// Bounding volumes that a ray was tested against, or cells that it stepped through.
    pub volume_tests: u64,
}

impl Counters {
    /// Those that are not 0, with their names.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        [
            ("faces", self.faces),
            ("back faces", self.back_faces),
            ("depth tests", self.depth_tests),
            ("overlap tests", self.overlap_tests),
            ("reorderings", self.reorderings),
            ("splits", self.splits),
            ("subdivisions", self.subdivisions),
            ("skipped octants", self.skipped_octants),
            ("pixels painted", self.pixels_painted),
            ("fragments", self.fragments),
            ("rays", self.rays),
            ("intersection tests", self.intersection_tests),
            ("volume tests", self.volume_tests),
        ]
        .into_iter()
        .filter(|&(_, count)| count > 0)
    }
}
