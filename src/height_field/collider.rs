//! A height field as a Rapier collider.

use bevy::prelude::*;
use bevy_rapier3d::geometry::Collider;
use bevy_rapier3d::parry::shape::{self, HeightFieldCellStatus, HeightFieldFlags, SharedShape};
use bevy_rapier3d::parry::utils::Array2;

use super::HeightField;

impl HeightField {
    /// A Rapier height field with the mesh's triangles and holes, smoothed so that nothing bumps on its seams.
    pub fn collider(&self) -> Collider {
        let (columns, rows) = (self.samples.columns(), self.samples.rows());
        let points = self.samples.points(self.scale());
        let by_column = (0..columns).flat_map(|column| points[column..].iter().step_by(columns));
        let heights = Array2::new(rows, columns, by_column.map(|point| point.y).collect());
        // Rapier divides by the scale, so the heights carry their own, which may be 0 or negative.
        let scale = self.scale().with_y(1.0).max(Vec3::splat(f32::EPSILON));
        let mut shape = shape::HeightField::with_flags(heights, scale, HeightFieldFlags::FIX_INTERNAL_EDGES);
        for (column, row) in (0..columns - 1).flat_map(|column| (0..rows - 1).map(move |row| (column, row))) {
            let [left, right] = self.samples.cell(column, row);
            let mut status = HeightFieldCellStatus::empty();
            status.set(HeightFieldCellStatus::LEFT_TRIANGLE_REMOVED, left.is_none());
            status.set(HeightFieldCellStatus::RIGHT_TRIANGLE_REMOVED, right.is_none());
            shape.set_cell_status(row, column, status);
        }
        SharedShape::new(shape).into()
    }
}
