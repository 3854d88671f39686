//! Runs `sightline lines --json` and reads its answer.

use glam::{Vec2, vec2};
use serde::Deserialize;

use crate::fixture::Folder;

/// From the origin, looking at the wall.
pub const AT_WALL: &str = "--eye 0,0,0 --target 0,0,-1 --size 800x600";

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Drawing {
    pub visible: Vec<[f32; 4]>,
    pub hidden: Vec<[f32; 4]>,
}

impl Folder {
    /// Draws with these arguments, which spaces separate, and expects no warning.
    #[track_caller]
    pub fn draw(&self, arguments: &str) -> Drawing {
        let arguments: Vec<_> = ["lines", "--json"].into_iter().chain(arguments.split_whitespace()).collect();
        let outcome = self.run(&arguments);
        assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""));
        serde_json::from_str(&outcome.stdout).unwrap()
    }
}

impl Drawing {
    pub fn counts(&self) -> (usize, usize) {
        (self.visible.len(), self.hidden.len())
    }

    /// The top left and bottom right corners of the box round all the lines.
    pub fn extent(&self) -> (Vec2, Vec2) {
        let ends = self.visible.iter().chain(&self.hidden).flat_map(|&[a, b, c, d]| [vec2(a, b), vec2(c, d)]);
        ends.fold((Vec2::MAX, Vec2::MIN), |(min, max), end| (min.min(end), max.max(end)))
    }

    /// The visible and hidden lines are as long as these lengths, seen from 5 away in [`AT_WALL`].
    #[track_caller]
    pub fn assert_lengths(&self, visible: f32, hidden: f32) {
        let pixels_a_unit = 300.0 / 30_f32.to_radians().tan() / 5.0;
        for (segments, expected) in [(&self.visible, visible), (&self.hidden, hidden)] {
            let length: f32 = segments.iter().map(|&[a, b, c, d]| vec2(a, b).distance(vec2(c, d))).sum();
            assert!((length - expected * pixels_a_unit).abs() < 0.5, "{expected} is not {length} px: {self:?}");
        }
    }
}
