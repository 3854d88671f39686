//! Orders whole meshes, and groups those that no order suits.

use super::Glass;
use super::graph::Graph;
use super::hull::{Hull, Relation, relate};
use super::screen::Screen;
use super::sweep::Sweep;

/// Of meshes whose depths run into one another, only the nearest so many are compared.
const MOST_COMPARED: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Meshes {
    hulls: Vec<Hull>,
    by_depth: Vec<u32>,
    sweep: Sweep,
    graph: Graph,
    /// Front to back, and where each group ends.
    order: Vec<u32>,
    ends: Vec<usize>,
}

impl Meshes {
    /// `link` is given two meshes that may overlap, and says of each whether it must come before the other.
    /// Meshes whose depths are more than `margin` times their blur apart are simply ordered by them.
    pub fn order(
        &mut self,
        screen: &Screen,
        glass: &[Glass],
        margin: f64,
        mut link: impl FnMut([(usize, &Hull); 2], Relation) -> [bool; 2],
    ) {
        let Self { hulls, by_depth, sweep, graph, order, ends } = self;
        hulls.clear();
        hulls.extend(glass.iter().map(|glass| Hull::new(screen, glass)));
        order.clear();
        ends.clear();
        for_each_cluster(hulls, margin, by_depth, |cluster| {
            let (compared, rest) = cluster.split_at(cluster.len().min(MOST_COMPARED));
            graph.clear();
            _ = sweep.run(compared.iter().map(|&mesh| hulls[mesh as usize].rect), usize::MAX);
            for &pair in &sweep.pairs {
                let [one, other] = pair.map(|node| compared[node as usize] as usize);
                if glass[one].commutes_with(&glass[other]) {
                    continue;
                }
                let relation = match glass[one].shape.is_some() && glass[other].shape.is_some() {
                    true => relate(screen, (&glass[one], &hulls[one]), (&glass[other], &hulls[other])),
                    false => Relation::Apart { is_in_front: one > other, gap: f64::INFINITY },
                };
                graph.link(pair, link([one, other].map(|mesh| (mesh, &hulls[mesh])), relation));
            }
            graph.solve(compared.len());
            for component in graph.components() {
                order.extend(component.iter().map(|&node| compared[node as usize]));
                ends.push(order.len());
            }
            ends.extend((1..=rest.len()).map(|count| order.len() + count));
            order.extend(rest);
        });
    }

    pub fn hulls(&self) -> &[Hull] {
        &self.hulls
    }

    /// Front to back. Within a group, they are as the caller guessed.
    pub fn groups(&self) -> impl Iterator<Item = &[u32]> {
        std::iter::once(&0).chain(&self.ends).zip(&self.ends).map(|(&start, &end)| &self.order[start..end])
    }
}

/// Visits, front to back, the sets of meshes whose depths run into one another, each in the guessed order.
fn for_each_cluster(hulls: &[Hull], margin: f64, meshes: &mut Vec<u32>, mut visit: impl FnMut(&[u32])) {
    let padded = |mesh: u32| {
        let hull = &hulls[mesh as usize];
        let padding = hull.rounding + hull.reach.abs() + margin * hull.blur;
        [hull.depths.min - padding, hull.depths.max + padding]
    };
    meshes.clear();
    meshes.extend(0..hulls.len() as u32);
    meshes.sort_unstable_by(|&a, &b| padded(a)[0].total_cmp(&padded(b)[0]).then(b.cmp(&a)));
    let (mut start, mut farthest) = (0, f64::NEG_INFINITY);
    for place in 0..meshes.len() {
        farthest = farthest.max(padded(meshes[place])[1]);
        if meshes.get(place + 1).is_none_or(|&next| padded(next)[0] > farthest) {
            meshes[start..=place].sort_unstable_by(|a, b| b.cmp(a));
            visit(&meshes[start..=place]);
            start = place + 1;
        }
    }
}
