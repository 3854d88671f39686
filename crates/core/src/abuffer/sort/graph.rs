//! What lies in front of what, and its strongly connected components, by Tarjan's algorithm.

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(super) struct Graph {
    /// A node, and one that is in front of it.
    links: Vec<[u32; 2]>,
    /// The second of each link, grouped by the first, and where each group starts.
    fronts: Vec<u32>,
    starts: Vec<u32>,
    /// The earliest visit that each node is known to reach.
    lows: Vec<u32>,
    open: Vec<u32>,
    path: Vec<Visit>,
    /// The components' nodes, and where each ends.
    order: Vec<u32>,
    ends: Vec<u32>,
}

#[derive(Debug)]
struct Visit {
    node: u32,
    time: u32,
    next_link: u32,
    opened_at: usize,
}

impl Graph {
    pub fn clear(&mut self) {
        self.links.clear();
    }

    /// Says of each of two nodes whether it is anywhere in front of the other.
    #[inline]
    pub fn link(&mut self, [one, other]: [u32; 2], [is_one_in_front, is_other_in_front]: [bool; 2]) {
        self.links.extend(is_one_in_front.then_some([other, one]));
        self.links.extend(is_other_in_front.then_some([one, other]));
    }

    pub fn solve(&mut self, nodes: usize) {
        self.group_links(nodes);
        self.lows.clear();
        self.lows.resize(nodes, UNSEEN);
        self.order.clear();
        self.ends.clear();
        let mut time = 0;
        for root in 0..nodes as u32 {
            if self.lows[root as usize] == UNSEEN {
                self.search(root, &mut time);
            }
        }
    }

    /// Front to back. Nodes keep the order of their numbers, but for those that a link moves forward.
    pub fn components(&self) -> impl Iterator<Item = &[u32]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.order[start as usize..end as usize])
    }

    pub fn fronts(&self, node: u32) -> &[u32] {
        &self.fronts[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    fn group_links(&mut self, nodes: usize) {
        self.starts.clear();
        self.starts.resize(nodes + 1, 0);
        self.links.iter().for_each(|&[node, _]| self.starts[node as usize] += 1);
        (1..=nodes).for_each(|node| self.starts[node] += self.starts[node - 1]);
        self.fronts.resize(self.links.len(), 0);
        for &[node, front] in &self.links {
            self.starts[node as usize] -= 1;
            self.fronts[self.starts[node as usize] as usize] = front;
        }
    }

    fn search(&mut self, root: u32, time: &mut u32) {
        self.enter(root, time);
        while let Some(visit) = self.path.last_mut() {
            let node = visit.node as usize;
            if visit.next_link < self.starts[node + 1] {
                let front = self.fronts[visit.next_link as usize];
                match self.lows[front as usize] {
                    // The link is looked at again on the way back.
                    UNSEEN => self.enter(front, time),
                    low => (self.lows[node], visit.next_link) = (self.lows[node].min(low), visit.next_link + 1),
                }
                continue;
            }
            if self.lows[node] == visit.time {
                let component = &mut self.open[visit.opened_at..];
                component.sort_unstable();
                component.iter().for_each(|&member| self.lows[member as usize] = DONE);
                self.order.extend(self.open.drain(visit.opened_at..));
                self.ends.push(self.order.len() as u32);
            }
            self.path.pop();
        }
    }

    fn enter(&mut self, node: u32, time: &mut u32) {
        *time += 1;
        self.lows[node as usize] = *time;
        self.path.push(Visit { node, time: *time, next_link: self.starts[node as usize], opened_at: self.open.len() });
        self.open.push(node);
    }
}
