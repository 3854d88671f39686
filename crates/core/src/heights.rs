//! A grid of heights, and the surface and the lines through them.

use glam::{Vec2, Vec3, vec2, vec3};

/// Why samples do not make a grid.
#[derive(thiserror::Error, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum HeightsError {
    /// The rows differ in length.
    #[error("row {row} has {found} heights and row 0 has {expected}; make the rows equal, with NaN for a hole")]
    Ragged { row: usize, found: usize, expected: usize },
    /// The samples do not fill the grid exactly.
    #[error("{found} heights do not make a grid of {columns}×{rows}; give one for each point, with NaN for a hole")]
    WrongCount { columns: usize, rows: usize, found: usize },
    /// There is not one whole cell.
    #[error("a grid of {columns}×{rows} heights has no surface; give at least 2×2")]
    TooSmall { columns: usize, rows: usize },
    /// A side is longer than [`Heights::MOST_SIDE`].
    #[error(
        "a grid of {columns}×{rows} heights is past the limit of {most} a side; scale it down or split it into tiles",
        most = Heights::MOST_SIDE
    )]
    TooLarge { columns: usize, rows: usize },
}

/// Heights on a regular grid, row after row. A row runs along +X, and rows follow each other along +Z.
/// A sample that is NaN or infinite is a hole.
///
/// Given a `size`, the grid is centred on the origin and `size.x` by `size.z` across, and its heights are
/// multiplied by `size.y`.
#[derive(Clone, Debug, PartialEq)]
pub struct Heights {
    columns: usize,
    samples: Vec<f32>,
}

impl Heights {
    /// The most columns or rows.
    pub const MOST_SIDE: usize = 4096;

    /// From `columns * rows` samples, row after row.
    pub fn new(columns: usize, rows: usize, samples: Vec<f32>) -> Result<Self, HeightsError> {
        check_sides(columns, rows)?;
        if samples.len() != columns * rows {
            return Err(HeightsError::WrongCount { columns, rows, found: samples.len() });
        }
        Ok(Self { columns, samples })
    }

    /// From rows of equal length.
    pub fn from_rows(rows: &[impl AsRef<[f32]>]) -> Result<Self, HeightsError> {
        let lengths = || rows.iter().map(|row| row.as_ref().len());
        let expected = lengths().next().unwrap_or(0);
        if let Some((row, found)) = lengths().enumerate().find(|&(_, length)| length != expected) {
            return Err(HeightsError::Ragged { row, found, expected });
        }
        Self::from_fn(expected, rows.len(), |column, row| rows[row].as_ref()[column])
    }

    /// From the height at each column and row. The sides are checked before anything is allocated.
    pub fn from_fn(columns: usize, rows: usize, height: impl FnMut(usize, usize) -> f32) -> Result<Self, HeightsError> {
        check_sides(columns, rows)?;
        Ok(Self::tabulate(columns, rows, height))
    }

    /// The classic sin(r) / r out to r = ±10, on 41×41 samples. Its peak is 1.
    pub fn sombrero() -> Self {
        Self::tabulate(41, 41, |column, row| {
            let radius = (vec2(column as f32, row as f32) / 2.0 - 10.0).length();
            if radius == 0.0 { 1.0 } else { radius.sin() / radius }
        })
    }

    fn tabulate(columns: usize, rows: usize, mut height: impl FnMut(usize, usize) -> f32) -> Self {
        Self { columns, samples: (0..columns * rows).map(|index| height(index % columns, index / columns)).collect() }
    }

    /// The number of samples along X.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of samples along Z.
    pub fn rows(&self) -> usize {
        self.samples.len() / self.columns
    }

    /// Where each sample is on the grid, from 0 to 1. All of a column share `x` exactly, and all of a row `y`.
    pub fn uvs(&self) -> impl Iterator<Item = Vec2> {
        let last = vec2((self.columns - 1) as f32, (self.rows() - 1) as f32);
        (0..self.samples.len()).map(move |at| vec2((at % self.columns) as f32, (at / self.columns) as f32) / last)
    }

    /// Each sample's point. A hole takes the lowest height, so that it is finite and adds nothing to the bounds.
    pub fn points(&self, size: Vec3) -> Vec<Vec3> {
        let lowest = self.samples.iter().copied().filter(|sample| sample.is_finite()).reduce(f32::min).unwrap_or(0.0);
        let point = |(uv, &sample): (Vec2, &f32)| {
            let height = if sample.is_finite() { sample } else { lowest } * size.y;
            vec3((uv.x - 0.5) * size.x.abs(), height.clamp(f32::MIN, f32::MAX), (uv.y - 0.5) * size.z.abs())
        };
        self.uvs().zip(&self.samples).map(point).collect()
    }

    /// The two faces of the cell that starts at a sample, as indices of [`points`](Self::points): first the one
    /// at that sample, then the one across the diagonal. A face at a hole or off the grid is `None`.
    pub fn cell(&self, column: usize, row: usize) -> [Option<[u32; 3]>; 2] {
        if column >= self.columns - 1 || row >= self.rows() - 1 {
            return [None; 2];
        }
        let [start, next] = [row, row + 1].map(|row| (row * self.columns + column) as u32);
        [[start, next, start + 1], [next, next + 1, start + 1]]
            .map(|face| face.iter().all(|&corner| self.is_solid(corner)).then_some(face))
    }

    /// The faces of every cell, facing up.
    pub fn faces(&self) -> impl Iterator<Item = [u32; 3]> {
        (0..self.rows()).flat_map(move |row| (0..self.columns).flat_map(move |column| self.cell(column, row))).flatten()
    }

    /// Each row and then each column as a run of indices of [`points`](Self::points), broken at holes.
    pub fn strips(&self) -> Vec<Vec<u32>> {
        let (columns, rows) = (self.columns as u32, self.rows() as u32);
        let along_x = (0..rows).map(|row| Vec::from_iter(row * columns..(row + 1) * columns));
        let along_z = (0..columns).map(|column| Vec::from_iter((column..rows * columns).step_by(self.columns)));
        let mut strips = Vec::new();
        for line in along_x.chain(along_z) {
            strips.extend(line.split(|&index| !self.is_solid(index)).filter(|run| run.len() > 1).map(<[_]>::to_vec));
        }
        strips
    }

    /// The surface, facing up.
    pub fn triangles(&self, size: Vec3) -> Vec<[Vec3; 3]> {
        let points = self.points(size);
        self.faces().map(|face| face.map(|corner| points[corner as usize])).collect()
    }

    /// The segments between neighbours in each row and each column.
    pub fn grid_lines(&self, size: Vec3) -> Vec<[Vec3; 2]> {
        let (points, strips) = (self.points(size), self.strips());
        strips.iter().flat_map(|strip| strip.array_windows()).map(|ends| ends.map(|end| points[end as usize])).collect()
    }

    fn is_solid(&self, index: u32) -> bool {
        self.samples[index as usize].is_finite()
    }
}

fn check_sides(columns: usize, rows: usize) -> Result<(), HeightsError> {
    if columns.min(rows) < 2 {
        Err(HeightsError::TooSmall { columns, rows })
    } else if columns.max(rows) > Heights::MOST_SIDE {
        Err(HeightsError::TooLarge { columns, rows })
    } else {
        Ok(())
    }
}
