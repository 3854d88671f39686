//! Reads accessors in place. Opening one checks its extent, so no claimed count is ever allocated.

use std::array;
use std::cell::Cell;
use std::cmp::Ordering;

use anyhow::{Context, Result, bail, ensure};
use gltf::json::accessor::{ComponentType, sparse::Sparse};
use gltf::json::validation::{Checked::Valid, USize64};
use gltf::json::{self, Index};

use super::document::{Document, lookup};
use super::views::{OVERRUN, Views};

pub const BAD_TYPE: &str = "its type does not suit its use; export the model again";

/// A document's accessors, with the bytes behind them.
pub struct Accessors<'a> {
    document: &'a Document,
    views: &'a Views<'a>,
    /// Whose sparse indices are known to rise, so that no instance checks them again.
    in_order: Vec<Cell<bool>>,
}

/// Elements of `N` components each.
pub struct Accessor<'a, const N: usize> {
    count: usize,
    component: ComponentType,
    /// The value that stands for 1, if it is normalized.
    unit: Option<f64>,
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
    pub fn new(document: &'a Document, views: &'a Views<'a>) -> Self {
        Self { document, views, in_order: vec![Cell::new(false); document.accessors.len()] }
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
        let unit = accessor.normalized.then(|| unit(component)).flatten();
        Ok(Accessor { count, component, unit, elements: elements.transpose()?, substitutes })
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
        let (bytes, stride) = self.views.get(view)?;
        let stride = stride.map_or(size, |stride| stride.max(size));
        let extent = (count.checked_sub(1)).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        let bytes = bytes.get(to_usize(offset)..).and_then(|bytes| bytes.get(..extent)).context(OVERRUN)?;
        Ok(Elements { bytes, stride })
    }
}

impl<'a> Accessor<'a, 1> {
    pub fn of_indices(indices: &'a [u32]) -> Self {
        let elements = Some(Elements { bytes: bytemuck::cast_slice(indices), stride: size_of::<u32>() });
        Self { count: indices.len(), component: ComponentType::U32, unit: None, elements, substitutes: None }
    }
}

impl<'a, const N: usize> Accessor<'a, N> {
    /// With the values that an extension supplies, which are not yet normalized.
    pub fn with_values(self, values: &'a [f32]) -> Self {
        let elements = Some(Elements { bytes: bytemuck::cast_slice(values), stride: size_of::<[f32; N]>() });
        Self { count: values.len() / N, component: ComponentType::F32, elements, substitutes: None, ..self }
    }

    pub fn count(&self) -> usize {
        self.count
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
            self.unit.map_or(value, |unit| (value / unit).max(-1.0))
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

fn unit(kind: ComponentType) -> Option<f64> {
    match kind {
        ComponentType::I8 => Some(i8::MAX.into()),
        ComponentType::U8 => Some(u8::MAX.into()),
        ComponentType::I16 => Some(i16::MAX.into()),
        ComponentType::U16 => Some(u16::MAX.into()),
        ComponentType::U32 | ComponentType::F32 => None,
    }
}

/// Saturates, so that a size too large for this machine fails the checks that follow.
pub fn to_usize(size: USize64) -> usize {
    size.0.try_into().unwrap_or(usize::MAX)
}
