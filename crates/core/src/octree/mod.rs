//! A loose octree over boxes that come, move and go.
//!
//! Ulrich, "Loose octrees", Game Programming Gems, 2000.
//!
//! A cell takes a box whose centre it holds and that is no larger than itself, so a box never
//! straddles cells. Searches test the tight bounds of what each node holds, not its cell.

mod octant;
mod search;

use glam::{BVec3, Vec3};

pub(crate) use octant::Octant;
pub use search::SearchCounts;
pub(crate) use search::{Search, Sifted};

use crate::geometry::{Bounds, Overlap};

/// A leaf with more items than this is divided.
const BUCKET: usize = 32;
/// Half the side of the smallest cell, which bounds the depth when items share one point.
const SMALLEST_CELL: f32 = 1.0 / 64.0;
/// Bounds past this, or not finite, are kept apart and found by every search.
const LARGEST_COORDINATE: f32 = 1e12;

/// The node that holds such bounds. It is in no tree, so its index also means "no node".
const STRAYS: u32 = 0;
const NONE: u32 = STRAYS;

/// Values of type `T`, each with a box.
#[derive(Clone, Debug)]
pub struct Octree<T> {
    nodes: Vec<Node<T>>,
    spare_nodes: Vec<u32>,
    root: u32,
    places: Vec<Option<Place>>,
    spare_keys: Vec<Key>,
}

/// Names an item from its insertion until its removal, after which it may name another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u32);

#[derive(Clone, Copy, Debug)]
struct Place {
    node: u32,
    slot: u32,
}

#[derive(Clone, Copy, Debug)]
struct Item<T> {
    bounds: Bounds,
    value: T,
    key: Key,
}

#[derive(Clone, Debug)]
struct Node<T> {
    /// Round every item here and below. It may be too large while the node is stale.
    bounds: Bounds,
    items: Vec<Item<T>>,
    children: [u32; 8],
    /// The items here and below.
    count: u32,
    parent: u32,
    cell: Cell,
    divided: bool,
    stale: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    center: Vec3,
    half: f32,
}

impl Cell {
    fn takes(&self, bounds: &Bounds) -> bool {
        (bounds.center() - self.center).abs().max(bounds.half_size()).max_element() <= self.half
    }

    /// Whether a box that has moved may stay: the loose cell is twice the size.
    fn still_holds(&self, bounds: &Bounds) -> bool {
        Bounds::from_center(self.center, Vec3::splat(2.0 * self.half)).contains(bounds)
    }

    fn octant(&self, point: Vec3) -> usize {
        point.cmpge(self.center).bitmask() as usize
    }

    fn child(&self, octant: usize) -> Self {
        let half = self.half / 2.0;
        let high = BVec3::new(octant & 1 != 0, octant & 2 != 0, octant & 4 != 0);
        Self { center: self.center + Vec3::select(high, Vec3::splat(half), Vec3::splat(-half)), half }
    }
}

impl<T> Node<T> {
    fn new(cell: Cell, parent: u32, items: Vec<Item<T>>) -> Self {
        Self { bounds: Bounds::EMPTY, items, children: [NONE; 8], count: 0, parent, cell, divided: false, stale: false }
    }

    fn children(&self) -> impl Iterator<Item = u32> + use<T> {
        self.children.into_iter().filter(|&child| child != NONE)
    }
}

impl<T> Default for Octree<T> {
    fn default() -> Self {
        Self {
            nodes: vec![Node::new(Cell::default(), NONE, Vec::new())],
            spare_nodes: Vec::new(),
            root: NONE,
            places: Vec::new(),
            spare_keys: Vec::new(),
        }
    }
}

impl<T: Copy> Octree<T> {
    /// The number of items.
    pub fn len(&self) -> usize {
        self.places.len() - self.spare_keys.len()
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds an item. One whose bounds are not finite is found by every search.
    pub fn insert(&mut self, value: T, bounds: Bounds) -> Key {
        let key = self.spare_keys.pop().unwrap_or_else(|| {
            self.places.push(None);
            Key(self.places.len() as u32 - 1)
        });
        self.attach(Item { bounds, value, key });
        key
    }

    /// An item's bounds.
    pub fn get(&self, key: Key) -> Option<&Bounds> {
        self.place(key).map(|place| &self.node(place.node).items[place.slot as usize].bounds)
    }

    /// Gives an item new bounds.
    pub fn update(&mut self, key: Key, bounds: Bounds) {
        let Some(place) = self.place(key) else { return };
        let node = &mut self.nodes[place.node as usize];
        if place.node != STRAYS && node.cell.still_holds(&bounds) && !bounds.is_empty() {
            node.items[place.slot as usize].bounds = bounds;
            self.widen(place.node, &bounds);
        } else {
            let item = self.detach(place);
            self.attach(Item { bounds, ..item });
        }
    }

    /// Removes an item and returns its value.
    pub fn remove(&mut self, key: Key) -> Option<T> {
        let item = self.detach(self.place(key)?);
        self.places[key.0 as usize] = None;
        self.spare_keys.push(key);
        Some(item.value)
    }

    /// Shrinks the nodes that changes left too large, and frees the empty ones. Searches are right
    /// without it, but slower. Its cost follows the changes since the last call.
    pub fn refit(&mut self) {
        if self.root == NONE {
            return;
        }
        self.refit_node(self.root);
        while self.root != NONE && self.node(self.root).items.is_empty() && self.node(self.root).children().count() <= 1
        {
            self.spare_nodes.push(self.root);
            self.root = self.node(self.root).children().next().unwrap_or(NONE);
            self.node_mut(self.root).parent = NONE;
        }
    }

    /// Visits the items that are not outside a region. `overlap` is asked about nodes and items,
    /// but about nothing in a node that is outside or inside.
    pub fn search(&self, mut overlap: impl FnMut(&Bounds) -> Overlap, mut visit: impl FnMut(T, &Bounds)) {
        self.node(STRAYS).items.iter().for_each(|item| visit(item.value, &item.bounds));
        if self.root != NONE {
            self.search_node(self.root, false, &mut overlap, &mut visit);
        }
    }

    /// The bytes that it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        let items: usize = self.nodes.iter().map(|node| node.items.capacity()).sum();
        items * size_of::<Item<T>>()
            + self.nodes.capacity() * size_of::<Node<T>>()
            + self.places.capacity() * size_of::<Option<Place>>()
            + (self.spare_nodes.capacity() + self.spare_keys.capacity()) * size_of::<u32>()
    }

    // Recursion is bounded here and in `refit_node`: there are under 50 sizes of cell.
    fn search_node(
        &self,
        index: u32,
        inside: bool,
        overlap: &mut impl FnMut(&Bounds) -> Overlap,
        visit: &mut impl FnMut(T, &Bounds),
    ) {
        let node = self.node(index);
        let inside = inside
            || match overlap(&node.bounds) {
                Overlap::Outside => return,
                verdict => verdict == Overlap::Inside,
            };
        for item in &node.items {
            if inside || overlap(&item.bounds) != Overlap::Outside {
                visit(item.value, &item.bounds);
            }
        }
        node.children().for_each(|child| self.search_node(child, inside, overlap, visit));
    }

    fn refit_node(&mut self, index: u32) {
        if !std::mem::take(&mut self.node_mut(index).stale) {
            return;
        }
        let mut bounds = self.node(index).items.iter().fold(Bounds::EMPTY, |all, item| all.union(&item.bounds));
        for (octant, child) in self.node(index).children.into_iter().enumerate().filter(|&(_, child)| child != NONE) {
            self.refit_node(child);
            bounds = bounds.union(&self.node(child).bounds);
            if self.node(child).count == 0 {
                self.node_mut(index).children[octant] = NONE;
                self.spare_nodes.push(child);
            }
        }
        self.node_mut(index).bounds = bounds;
    }

    fn attach(&mut self, item: Item<T>) {
        let bounds = item.bounds;
        if !bounds.is_finite() || bounds.is_empty() || bounds.magnitude() > LARGEST_COORDINATE {
            return self.put(STRAYS, item);
        }
        self.grow_root(&bounds);
        self.sink(self.root, item);
    }

    /// Adds an item to a node's subtree, in the smallest cell that there is for it.
    fn sink(&mut self, mut index: u32, item: Item<T>) {
        let (center, half) = (item.bounds.center(), item.bounds.half_size().max_element());
        loop {
            let node = self.node_mut(index);
            node.count += 1;
            node.bounds = node.bounds.union(&item.bounds);
            if !node.divided || half > node.cell.half / 2.0 {
                break;
            }
            let octant = node.cell.octant(center);
            if node.children[octant] == NONE {
                let cell = node.cell.child(octant);
                self.node_mut(index).children[octant] = self.add_node(cell, index);
            }
            index = self.node(index).children[octant];
        }
        self.put(index, item);

        let node = self.node_mut(index);
        if !node.divided && node.items.len() > BUCKET && node.cell.half > SMALLEST_CELL {
            node.divided = true;
            node.count = 0;
            for item in std::mem::take(&mut node.items) {
                self.sink(index, item);
            }
        }
    }

    fn put(&mut self, node: u32, item: Item<T>) {
        let slot = self.node(node).items.len() as u32;
        self.places[item.key.0 as usize] = Some(Place { node, slot });
        self.node_mut(node).items.push(item);
    }

    fn detach(&mut self, place: Place) -> Item<T> {
        let items = &mut self.nodes[place.node as usize].items;
        let item = items.swap_remove(place.slot as usize);
        if let Some(moved) = items.get(place.slot as usize) {
            self.places[moved.key.0 as usize] = Some(place);
        }
        let mut index = place.node;
        while index != NONE {
            let node = self.node_mut(index);
            node.count -= 1;
            node.stale = true;
            index = node.parent;
        }
        item
    }

    /// Makes a node and those above it hold `bounds`, and marks them for the next refit.
    fn widen(&mut self, mut index: u32, bounds: &Bounds) {
        while index != NONE {
            let node = self.node_mut(index);
            if node.stale && node.bounds.contains(bounds) {
                break;
            }
            node.stale = true;
            node.bounds = node.bounds.union(bounds);
            index = node.parent;
        }
    }

    /// Doubles the root towards `bounds` until it takes them.
    fn grow_root(&mut self, bounds: &Bounds) {
        if self.root == NONE {
            let half = bounds.half_size().max_element().max(1.0);
            self.root = self.add_node(Cell { center: bounds.center(), half }, NONE);
        }
        while !self.node(self.root).cell.takes(bounds) {
            let old = self.root;
            let Node { cell, bounds: held, count, stale, .. } = *self.node(old);
            let step = Vec3::splat(cell.half).copysign(bounds.center() - cell.center);
            let grown = Cell { center: cell.center + step, half: 2.0 * cell.half };
            self.root = self.add_node(grown, NONE);
            self.node_mut(old).parent = self.root;
            let root = self.node_mut(self.root);
            root.children[grown.octant(cell.center)] = old;
            (root.bounds, root.count, root.stale, root.divided) = (held, count, stale, true);
        }
    }

    fn add_node(&mut self, cell: Cell, parent: u32) -> u32 {
        if let Some(index) = self.spare_nodes.pop() {
            let node = self.node_mut(index);
            *node = Node::new(cell, parent, std::mem::take(&mut node.items));
            return index;
        }
        self.nodes.push(Node::new(cell, parent, Vec::new()));
        self.nodes.len() as u32 - 1
    }

    fn place(&self, key: Key) -> Option<Place> {
        self.places.get(key.0 as usize).copied().flatten()
    }

    fn node(&self, index: u32) -> &Node<T> {
        &self.nodes[index as usize]
    }

    fn node_mut(&mut self, index: u32) -> &mut Node<T> {
        &mut self.nodes[index as usize]
    }
}
