//! Finds each buffer view's bytes, and decodes those that meshopt compressed when they are first read.

use std::cell::{Cell, OnceCell};

use anyhow::{Context, Result, bail, ensure};
use bytemuck::{cast_slice, cast_slice_mut};
use gltf::json::buffer::View;
use gltf::json::{self, Index};
use optimesh::{indexcodec, vertexcodec, vertexfilter};
use serde::Deserialize;

use super::accessor::to_usize;
use super::buffers::Buffer;
use super::document::{Document, MESHOPT, lookup};
use crate::{limits, memory};

pub const OVERRUN: &str = "it claims more data than its buffer holds; export the model again";
const DAMAGED: &str = "its meshopt compression is damaged; export the model again";

pub struct Views<'a> {
    document: &'a Document,
    buffers: &'a [Buffer<'a>],
    /// In words, which filters need them aligned to.
    decoded: Vec<OnceCell<Vec<u32>>>,
    decoded_bytes: Cell<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Compressed {
    buffer: Index<json::Buffer>,
    #[serde(default)]
    byte_offset: usize,
    byte_length: usize,
    byte_stride: usize,
    count: usize,
    mode: String,
    filter: Option<String>,
}

/// A view's meshopt extension.
pub fn compression(view: &View) -> Option<&serde_json::Value> {
    MESHOPT.iter().find_map(|&name| view.extensions.as_ref()?.others.get(name))
}

impl<'a> Views<'a> {
    pub fn new(document: &'a Document, buffers: &'a [Buffer<'a>]) -> Self {
        Self {
            document,
            buffers,
            decoded: vec![OnceCell::new(); document.buffer_views.len()],
            decoded_bytes: Cell::new(0),
        }
    }

    /// A view's bytes, and its stride if it has one.
    pub fn get(&self, index: Index<View>) -> Result<(&[u8], Option<usize>)> {
        let view = lookup(&self.document.buffer_views, index, "buffer view")?;
        let (length, stride) = (to_usize(view.byte_length), view.byte_stride.map(|stride| stride.0));
        let Some(extension) = compression(view) else {
            return Ok((self.slice(view.buffer, view.byte_offset.map_or(0, to_usize), length)?, stride));
        };
        let cell = &self.decoded[index.value()];
        if cell.get().is_none() {
            _ = cell.set(self.decode(&Compressed::deserialize(extension).ok().context(DAMAGED)?)?);
        }
        Ok((cell.get().and_then(|words| cast_slice(words).get(..length)).context(OVERRUN)?, stride))
    }

    /// Counts bytes that are about to be decoded towards the limit.
    pub fn make_room(&self, bytes: usize) -> Result<()> {
        self.decoded_bytes.set(self.decoded_bytes.get().saturating_add(bytes));
        limits::GLTF_DECODED.check(self.decoded_bytes.get())?;
        memory::check(bytes, "export a part of it")
    }

    pub fn room_left(&self) -> usize {
        limits::GLTF_DECODED.most.saturating_sub(self.decoded_bytes.get())
    }

    fn slice(&self, buffer: Index<json::Buffer>, offset: usize, length: usize) -> Result<&[u8]> {
        let buffer = lookup(self.buffers, buffer, "buffer")?;
        buffer.get(offset..).and_then(|bytes| bytes.get(..length)).context(OVERRUN)
    }

    fn decode(&self, view: &Compressed) -> Result<Vec<u32>> {
        let (count, stride) = (view.count, view.byte_stride);
        let source = self.slice(view.buffer, view.byte_offset, view.byte_length)?;
        let length = count.saturating_mul(stride);
        self.make_room(length)?;
        let mut words = vec![0_u32; length.div_ceil(4)];
        let decoded = match (view.mode.as_str(), stride) {
            ("ATTRIBUTES", 4..=256) if stride.is_multiple_of(4) => {
                vertexcodec::decode_vertex_buffer(cast_slice_mut(&mut words), count, stride, source).is_ok()
            }
            ("TRIANGLES", _) if !count.is_multiple_of(3) => false,
            ("TRIANGLES", 2) => {
                indexcodec::decode_index_buffer::<u16>(&mut cast_slice_mut(&mut words)[..count], source).is_ok()
            }
            ("TRIANGLES", 4) => indexcodec::decode_index_buffer(&mut words, source).is_ok(),
            ("INDICES", 2) => {
                indexcodec::decode_index_sequence::<u16>(&mut cast_slice_mut(&mut words)[..count], source).is_ok()
            }
            ("INDICES", 4) => indexcodec::decode_index_sequence(&mut words, source).is_ok(),
            _ => false,
        };
        ensure!(decoded, DAMAGED);
        match (view.filter.as_deref().unwrap_or("NONE"), stride) {
            ("NONE", _) => {}
            ("OCTAHEDRAL", 4) => vertexfilter::decode_filter_oct8(cast_slice_mut(&mut words)),
            ("OCTAHEDRAL", 8) => vertexfilter::decode_filter_oct16(cast_slice_mut(&mut words)),
            ("QUATERNION", 8) => vertexfilter::decode_filter_quat(cast_slice_mut(&mut words)),
            ("EXPONENTIAL", _) => vertexfilter::decode_filter_exp(&mut words),
            ("COLOR", 4) => vertexfilter::decode_filter_color8(cast_slice_mut(&mut words)),
            ("COLOR", 8) => vertexfilter::decode_filter_color16(cast_slice_mut(&mut words)),
            _ => bail!(DAMAGED),
        }
        Ok(words)
    }
}
