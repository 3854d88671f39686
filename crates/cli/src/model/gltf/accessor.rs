//! Reads accessors in place. Opening one checks its extent, so no claimed count is ever allocated.

use std::array;
use std::cell::Cell;
use std::cmp::Ordering;

use anyhow::{Context, Result, bail, ensure};
use gltf::json::accessor::{ComponentType, sparse::Sparse};
use gltf::json::validation::{Checked::Valid, USize64};
use gltf::json::{self, Index};

use super::buffers::Buffer;
use super::document::{Document, lookup};

const BAD_TYPE: &str = "its type does not suit its use; export the model again";
const OVERRUN: &str = "it claims more data than its buffer holds; export the model again";

/// A document's accessors, with the bytes behind them.
pub struct Accessors<'a> {
    document: &'a Document,
    buffers: &'a [Buffer<'a>],
    /// Whose sparse indices are known to rise, so that no instance checks them again.
    in_order: Vec<Cell<bool>>,
}

/// Elements of `N` components each.
pub struct Accessor<'a, const N: usize> {
    count: usize,
    component: ComponentType,
    normalized: bool,
    /// Without these, an element is zero unless it has a substitute.
    elements: Option<Elements<'a>>,
    substitutes: Option<Substitutes<'a>>,
}

/// The elements that a sparse accessor replaces.
struct Substitutes<'a> {
    count: usize,
    index_type: ComponentType,
    indices: Elements<'a>,
    values: Elements<'a>,
}

impl<'a> Substitutes<'a> {
    fn index(&self, place: usize) -> usize {
        number(self.index_type, self.indices.at(place)) as usize
    }

    fn is_in_order(&self) -> bool {
        (0..self.count).map(|place| self.index(place)).is_sorted()
    }

    fn find(&self, index: usize) -> Option<&'a [u8]> {
        let (mut low, mut high) = (0, self.count);
        while low < high {
            let middle = low.midpoint(high);
            match self.index(middle).cmp(&index) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(self.values.at(middle)),
                Ordering::Greater => high = middle,
            }
        }
        None
    }
}

#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a [u8],
    stride: usize,
}

impl<'a> Elements<'a> {
    /// The bytes from an element's start onwards.
    fn at(self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.stride..]
    }
}

impl<'a> Accessors<'a> {
    pub fn new(document: &'a Document, buffers: &'a [Buffer<'a>]) -> Self {
        Self { document, buffers, in_order: vec![Cell::new(false); document.accessors.len()] }
    }

    pub fn open<const N: usize>(&self, index: Index<json::Accessor>) -> Result<Accessor<'a, N>> {
        let accessor = lookup(&self.document.accessors, index, "accessor")?;
        self.check(accessor, &self.in_order[index.value()]).with_context(|| format!("accessor {index}"))
    }

    fn check<const N: usize>(&self, accessor: &json::Accessor, in_order: &Cell<bool>) -> Result<Accessor<'a, N>> {
        let component = match (accessor.component_type, accessor.type_) {
            (Valid(component), Valid(shape)) if shape.multiplicity() == N => component.0,
            _ => bail!(BAD_TYPE),
        };
        let (count, size) = (to_usize(accessor.count), N * component.size());
        let offset = accessor.byte_offset.unwrap_or_default();
        let elements = (accessor.buffer_view).map(|view| self.elements(view, offset, count, size));
        let substitutes = (accessor.sparse.as_ref()).map(|sparse| self.substitutes(sparse, size)).transpose()?;
        in_order.set(in_order.get() || substitutes.as_ref().is_none_or(Substitutes::is_in_order));
        ensure!(in_order.get(), "its sparse indices do not rise; export the model again");
        Ok(Accessor { count, component, normalized: accessor.normalized, elements: elements.transpose()?, substitutes })
    }

    fn substitutes(&self, sparse: &Sparse, size: usize) -> Result<Substitutes<'a>> {
        let (indices, values, count) = (&sparse.indices, &sparse.values, to_usize(sparse.count));
        let Valid(json::accessor::IndexComponentType(kind)) = indices.component_type else {
            bail!(BAD_TYPE);
        };
        let indices = self.elements(indices.buffer_view, indices.byte_offset, count, kind.size())?;
        let values = self.elements(values.buffer_view, values.byte_offset, count, size)?;
        Ok(Substitutes { count, index_type: kind, indices, values })
    }

    /// Finds `count` elements of `size` bytes, all of them inside the view.
    fn elements(
        &self,
        view: Index<json::buffer::View>,
        offset: USize64,
        count: usize,
        size: usize,
    ) -> Result<Elements<'a>> {
        let view = lookup(&self.document.buffer_views, view, "buffer view")?;
        let buffer = lookup(self.buffers, Index::new(view.buffer.value() as u32), "buffer")?;
        let stride = view.byte_stride.map_or(size, |stride| stride.0.max(size));
        let extent = (count.checked_sub(1)).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        let bytes = buffer
            .get(view.byte_offset.map_or(0, to_usize)..)
            .and_then(|bytes| bytes.get(..to_usize(view.byte_length)))
            .and_then(|bytes| bytes.get(to_usize(offset)..)?.get(..extent))
            .context(OVERRUN)?;
        Ok(Elements { bytes, stride })
    }
}

impl<const N: usize> Accessor<'_, N> {
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether the file holds no data for it, as when an extension is meant to supply them.
    pub fn is_blank(&self) -> bool {
        self.elements.is_none() && self.substitutes.is_none()
    }

    /// An element, in `f64` because that holds every component type exactly.
    pub fn get(&self, index: usize) -> Option<[f64; N]> {
        if index >= self.count {
            return None;
        }
        let substitute = self.substitutes.as_ref().and_then(|substitutes| substitutes.find(index));
        let Some(bytes) = substitute.or(self.elements.map(|elements| elements.at(index))) else {
            return Some([0.0; N]);
        };
        Some(array::from_fn(|axis| {
            let value = number(self.component, &bytes[axis * self.component.size()..]);
            if self.normalized { normalize(self.component, value) } else { value }
        }))
    }
}

/// The little-endian number at the start of `bytes`.
fn number(kind: ComponentType, bytes: &[u8]) -> f64 {
    fn first<const SIZE: usize>(bytes: &[u8]) -> [u8; SIZE] {
        array::from_fn(|i| bytes[i])
    }
    match kind {
        ComponentType::I8 => i8::from_le_bytes(first(bytes)).into(),
        ComponentType::U8 => u8::from_le_bytes(first(bytes)).into(),
        ComponentType::I16 => i16::from_le_bytes(first(bytes)).into(),
        ComponentType::U16 => u16::from_le_bytes(first(bytes)).into(),
        ComponentType::U32 => u32::from_le_bytes(first(bytes)).into(),
        ComponentType::F32 => f32::from_le_bytes(first(bytes)).into(),
    }
}

fn normalize(kind: ComponentType, value: f64) -> f64 {
    let largest: f64 = match kind {
        ComponentType::I8 => i8::MAX.into(),
        ComponentType::U8 => u8::MAX.into(),
        ComponentType::I16 => i16::MAX.into(),
        ComponentType::U16 => u16::MAX.into(),
        ComponentType::U32 | ComponentType::F32 => return value,
    };
    (value / largest).max(-1.0)
}

/// Saturates, so that a size too large for this machine fails the checks that follow.
pub fn to_usize(size: USize64) -> usize {
    size.0.try_into().unwrap_or(usize::MAX)
}
