//! Rectangles on the screen at any angle, which fit the slivers of a fan as no upright box does.

use glam::DVec2;

use super::span::Span;

#[derive(Clone, Copy)]
pub(super) struct Strip {
    /// Of unit length.
    along: DVec2,
    /// Along that, and across it.
    min: DVec2,
    max: DVec2,
}

impl Strip {
    /// One along the longest side of a polygon, grown by a margin.
    pub fn round(corners: &[DVec2], margin: f64) -> Self {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, to)| to - from);
        let longest = sides.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        let strip = Self::holding(longest.unwrap_or_default(), corners.iter().copied());
        Self { min: strip.min - margin, max: strip.max + margin, ..strip }
    }

    fn holding(direction: DVec2, points: impl Iterator<Item = DVec2>) -> Self {
        let along = direction.normalize_or(DVec2::X);
        let places = points.map(|point| turned(point, along));
        let (min, max) =
            places.fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |(min, max), it| (min.min(it), max.max(it)));
        Self { along, min, max }
    }

    pub fn union(self, other: Self) -> Self {
        let [one, two] = [self, other].map(|strip| strip.along * (strip.max.x - strip.min.x));
        Self::holding(one + two * one.dot(two).signum(), self.corners().chain(other.corners()))
    }

    fn corners(self) -> impl Iterator<Item = DVec2> {
        let Self { along, min, max } = self;
        [min, max, min.with_x(max.x), max.with_x(min.x)].into_iter().map(move |corner| along.rotate(corner))
    }

    /// The part of a segment that is within a margin of it.
    pub fn reach(&self, ends: [DVec2; 2], margin: f64) -> Span {
        let ends = ends.map(|end| turned(end, self.along));
        let sides = (0..2).flat_map(|axis| {
            [ends.map(|end| end[axis] - self.min[axis] + margin), ends.map(|end| self.max[axis] - end[axis] + margin)]
        });
        sides.fold(Span::WHOLE, |part, distances| part.intersection(Span::WHOLE.not_negative(distances)))
    }
}

fn turned(point: DVec2, along: DVec2) -> DVec2 {
    DVec2::new(along.dot(point), along.perp_dot(point))
}
