//! A picture as a quadtree, whose leaves are areas that show one face or nothing.

use super::area::{Order, Placement, Shape};
use super::spans::Rect;
use super::{Counters, Picture};

#[derive(Default)]
pub(super) struct Quadtree {
    /// The root is first. Nodes are never joined, so there are fewer than two for each pixel.
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    content: Content,
    /// Nothing beyond this depth can show in its area.
    farthest: f32,
}

#[derive(Clone, Copy)]
enum Content {
    Empty,
    /// The index of the shape that fills it.
    Full(u32),
    /// The index of the first of its quarters, which follow one another.
    Divided(u32),
}

/// A shape on its way into the tree.
pub(super) struct Insertion<'a> {
    /// All that the tree may refer to.
    pub shapes: &'a [Shape],
    pub index: u32,
    pub counters: &'a mut Counters,
}

impl Node {
    const EMPTY: Self = Self { content: Content::Empty, farthest: f32::NEG_INFINITY };

    fn full(shapes: &[Shape], index: u32, area: &Rect) -> Self {
        let (farthest, _) = area.depth_range(&shapes[index as usize].face.depth);
        Self { content: Content::Full(index), farthest: (farthest as f32).next_down() }
    }
}

impl Quadtree {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.nodes.push(Node::EMPTY);
    }

    /// Whether all of a region is covered by faces that are nearer than `depth`.
    pub fn covers(&self, screen: Rect, region: &Rect, depth: f64) -> bool {
        self.covers_in(0, screen, region, depth)
    }

    /// Gives a shape the areas where it shows.
    pub fn insert(&mut self, screen: Rect, insertion: &mut Insertion) {
        self.insert_in(0, screen, insertion);
    }

    /// Writes each leaf's id over its area.
    pub fn paint(&self, shapes: &[Shape], picture: &mut Picture) {
        self.paint_in(0, Rect::of_size(picture.size), shapes, picture);
    }

    fn covers_in(&self, node: u32, area: Rect, region: &Rect, depth: f64) -> bool {
        let Node { content, farthest } = self.nodes[node as usize];
        depth < farthest.into()
            || area.intersection(region).is_empty()
            || matches!(content, Content::Divided(first)
                if area.quarters().zip(first..).all(|(quarter, node)| self.covers_in(node, quarter, region, depth)))
    }

    fn insert_in(&mut self, node: u32, area: Rect, insertion: &mut Insertion) {
        let Insertion { shapes, index, .. } = *insertion;
        let (shape, Node { content, farthest }) = (&shapes[index as usize], self.nodes[node as usize]);
        if shape.nearest < farthest.into() {
            return;
        }
        insertion.counters.overlap_tests += 1;
        let placement = shape.placement(&area);
        if placement == Placement::Outside {
            return;
        }
        let first = match content {
            Content::Divided(first) => first,
            Content::Empty | Content::Full(_) => {
                // The order of octants cannot settle faces that share one, or that pierce each other.
                let order = if let Content::Full(holder) = content {
                    insertion.counters.depth_tests += 1;
                    shape.order(&shapes[holder as usize], &area)
                } else {
                    Order::InFront
                };
                match (order, placement) {
                    (Order::Behind, _) => return,
                    (Order::InFront, Placement::Surrounding) => {
                        self.nodes[node as usize] = Node::full(shapes, index, &area);
                        return;
                    }
                    _ => self.divide(content, area, insertion),
                }
            }
        };
        let mut farthest = f32::INFINITY;
        for (quarter, node) in area.quarters().zip(first..) {
            self.insert_in(node, quarter, insertion);
            farthest = farthest.min(self.nodes[node as usize].farthest);
        }
        self.nodes[node as usize] = Node { content: Content::Divided(first), farthest };
    }

    /// Adds quarters that show what a leaf does, and returns the index of the first.
    fn divide(&mut self, leaf: Content, area: Rect, insertion: &mut Insertion) -> u32 {
        insertion.counters.subdivisions += 1;
        let first = self.nodes.len() as u32;
        self.nodes.extend(area.quarters().map(|quarter| match leaf {
            Content::Full(holder) => Node::full(insertion.shapes, holder, &quarter),
            _ => Node::EMPTY,
        }));
        first
    }

    fn paint_in(&self, node: u32, area: Rect, shapes: &[Shape], picture: &mut Picture) {
        let Rect { min, max } = area;
        match self.nodes[node as usize].content {
            Content::Empty => {}
            Content::Full(index) => {
                (min.y..max.y).for_each(|y| picture.paint(y, min.x..max.x, shapes[index as usize].face.id));
            }
            Content::Divided(first) => {
                area.quarters().zip(first..).for_each(|(quarter, node)| self.paint_in(node, quarter, shapes, picture));
            }
        }
    }
}
