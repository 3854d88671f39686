//! Quarters the picture until what shows in each area is plain, at worst down to a pixel.
//!
//! Warnock, "A hidden surface algorithm for computer generated halftone pictures", 1969.

use std::ops::Range;

use super::area::{Order, Placement, Shape};
use super::face::Projector;
use super::spans::{Rect, for_each_span};
use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct AreaSubdivision {
    shapes: Vec<Shape>,
}

impl Algorithm for AreaSubdivision {
    fn draw(&mut self, job: &Job, picture: &mut Picture) -> Result<(), MethodError> {
        self.shapes.clear();
        self.shapes.extend(Projector::new(job).faces(&mut picture.counters).map(Shape::new));
        let lists = self.shapes.iter().map(|shape| (shape, Placement::Inside)).collect();
        let screen = Rect::of_size(picture.size);
        Subdivider { lists, picture }.solve(screen, 0..self.shapes.len(), None);
        Ok(())
    }
}

struct Subdivider<'a> {
    /// The faces that may show in the current area, after those of each area that holds it.
    lists: Vec<(&'a Shape, Placement)>,
    picture: &'a mut Picture,
}

impl<'a> Subdivider<'a> {
    /// Draws an area, given the list of the one that holds it, and a face that surrounds that.
    fn solve(&mut self, area: Rect, inherited: Range<usize>, mut backdrop: Option<&'a Shape>) {
        let start = self.lists.len();
        self.classify(&area, inherited, &mut backdrop);
        if let Some(backdrop) = backdrop {
            self.drop_hidden(&area, start, backdrop);
        }
        let list = start..self.lists.len();
        let front = self.lists.get(start).map(|&(shape, _)| shape);
        let is_plain = list.len() <= 1
            && front.zip(backdrop).is_none_or(|(front, backdrop)| self.order(front, backdrop, &area) == Order::InFront);
        if is_plain {
            self.paint(&area, front, backdrop);
        } else {
            self.picture.counters.subdivisions += 1;
            area.quarters().for_each(|quarter| self.solve(quarter, list.clone(), backdrop));
        }
        self.lists.truncate(start);
    }

    /// Lists the faces that are not outside. One that surrounds the area, and hides the backdrop,
    /// becomes the backdrop instead. In a single pixel that leaves none to list.
    fn classify(&mut self, area: &Rect, inherited: Range<usize>, backdrop: &mut Option<&'a Shape>) {
        for index in inherited {
            let (shape, mut placement) = self.lists[index];
            // What surrounds an area surrounds its quarters.
            if placement != Placement::Surrounding {
                self.picture.counters.overlap_tests += 1;
                placement = shape.placement(area);
            }
            match placement {
                Placement::Outside => {}
                Placement::Inside | Placement::Overlapping => self.lists.push((shape, placement)),
                Placement::Surrounding => match backdrop.map_or(Order::InFront, |it| self.order(shape, it, area)) {
                    Order::InFront => *backdrop = Some(shape),
                    Order::Crossing => self.lists.push((shape, placement)),
                    Order::Behind => {}
                },
            }
        }
    }

    fn drop_hidden(&mut self, area: &Rect, start: usize, backdrop: &Shape) {
        let mut end = start;
        for index in start..self.lists.len() {
            if self.order(self.lists[index].0, backdrop, area) != Order::Behind {
                self.lists.swap(end, index);
                end += 1;
            }
        }
        self.lists.truncate(end);
    }

    fn order(&mut self, shape: &Shape, other: &Shape, area: &Rect) -> Order {
        self.picture.counters.depth_tests += 1;
        shape.order(other, area)
    }

    /// Paints the part of a face that is in an area, and the backdrop round it.
    fn paint(&mut self, area: &Rect, front: Option<&Shape>, backdrop: Option<&Shape>) {
        let surround = |picture: &mut Picture, rows: Range<u32>, columns: Range<u32>| {
            if let Some(backdrop) = backdrop {
                rows.for_each(|y| picture.paint(y, columns.clone(), backdrop.face.id));
            }
        };
        let (Rect { min, max }, mut next_row) = (*area, area.min.y);
        if let Some(Shape { face, .. }) = front {
            for_each_span(&face.corners, area, |y, columns| {
                surround(self.picture, next_row..y, min.x..max.x);
                surround(self.picture, y..y + 1, min.x..columns.start);
                surround(self.picture, y..y + 1, columns.end..max.x);
                self.picture.paint(y, columns, face.id);
                next_row = y + 1;
            });
        }
        surround(self.picture, next_row..max.y, min.x..max.x);
    }
}
