//! Boxes within boxes, up to sixteen to a node, which a ray visits nearest first.
//!
//! Wald, Benthin and Boulos, "Getting rid of packets", 2008.

use fearless_simd::{Level, dispatch, prelude::*};
use smallvec::SmallVec;

use super::boxes::{BoxRay, Boxes};
use super::surface::{Search, Surface};
use crate::bsp::clusters;
use crate::geometry::Bounds;
use crate::simd::{LANES, set_bits};

pub(super) struct Hierarchy {
    level: Level,
    nodes: Vec<Node>,
    root: Option<Child>,
}

struct Node {
    boxes: Boxes,
    children: [Child; LANES],
}

#[derive(Clone, Copy)]
enum Child {
    Node(u32),
    Surface(u32),
}

impl Hierarchy {
    /// Gathers the surfaces into nodes, and those into nodes, until one is left.
    pub fn new(surfaces: &[Surface]) -> Self {
        let mut nodes = Vec::new();
        let mut loose: Vec<_> = (0..).zip(surfaces).map(|(index, it)| (Child::Surface(index), it.bounds())).collect();
        while loose.len() > 1 {
            // Only a triangle's bounds matter to its cluster, so a diagonal can stand for a box.
            let diagonals: Vec<_> = loose.iter().map(|(_, bounds)| [bounds.min, bounds.max, bounds.max]).collect();
            let gather = |group: &[u32]| {
                if let &[only] = group {
                    return loose[only as usize];
                }
                let members = || group.iter().map(|&index| loose[index as usize]);
                let mut children = [Child::Node(0); LANES];
                children.iter_mut().zip(members()).for_each(|(place, (child, _))| *place = child);
                nodes.push(Node { boxes: members().map(|(_, bounds)| bounds).collect(), children });
                (Child::Node(nodes.len() as u32 - 1), members().fold(Bounds::EMPTY, |all, (_, it)| all.union(&it)))
            };
            loose = clusters(&diagonals, LANES, 0.0).iter().flat_map(|group| group.chunks(LANES)).map(gather).collect();
        }
        Self { level: Level::new(), nodes, root: loose.first().map(|&(child, _)| child) }
    }

    #[inline]
    pub fn search<'a>(&self, surfaces: &'a [Surface], search: &mut Search<'a, '_>) {
        match self.root {
            Some(Child::Node(root)) => dispatch!(self.level, simd => self.walk(simd, root, surfaces, search)),
            Some(Child::Surface(only)) => search.test(&surfaces[only as usize]),
            None => {}
        }
    }

    #[inline(always)]
    fn walk<'a, S: Simd>(&self, simd: S, root: u32, surfaces: &'a [Surface], search: &mut Search<'a, '_>) {
        let ray = BoxRay::new(search.ray);
        let mut waiting = SmallVec::<[(f32, u32); 64]>::new();
        waiting.push((0.0, root));
        while let Some((distance, index)) = waiting.pop() {
            if f64::from(distance) > search.reach {
                continue;
            }
            let (node, older) = (&self.nodes[index as usize], waiting.len());
            let (met, distances) = ray.meets(simd, &node.boxes, search);
            for lane in set_bits(met) {
                match node.children[lane] {
                    Child::Surface(index) => search.test(&surfaces[index as usize]),
                    Child::Node(index) => waiting.push((distances[lane], index)),
                }
            }
            waiting[older..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        }
    }
}
