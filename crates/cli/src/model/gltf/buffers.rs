//! Finds each buffer's bytes: in the GLB, in a data URI or in a file beside the model.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;

use super::Document;
use super::views::compression;
use crate::numbers::grouped;
use crate::{input, limits};

pub type Buffer<'a> = Cow<'a, [u8]>;

pub fn load<'a>(document: &Document, mut binary_chunk: Option<&'a [u8]>, model: &Path) -> Result<Vec<Buffer<'a>>> {
    let mut buffers = Vec::new();
    let mut total = 0;
    // A compressed view's own buffer is only for readers that cannot decode it, and seldom has any data.
    let mut is_needed = vec![None; document.buffers.len()];
    for view in &document.buffer_views {
        let source = compression(view).and_then(|extension| extension["buffer"].as_f64());
        for (buffer, is_read) in
            [(view.buffer.value(), source.is_none())].into_iter().chain(source.map(|it| (it as usize, true)))
        {
            is_needed.get_mut(buffer).into_iter().for_each(|it| *it = (*it).max(Some(is_read)));
        }
    }
    for (index, buffer) in document.buffers.iter().enumerate() {
        if is_needed[index] == Some(false) {
            buffers.push(Buffer::default());
            continue;
        }
        let (name, bytes) = match buffer.uri.as_deref() {
            Some(uri) => {
                (if uri.starts_with("data:") { index.to_string() } else { uri.to_owned() }, read_uri(uri, model))
            }
            None => {
                let chunk = binary_chunk.take().map(Cow::from);
                let bytes = chunk.context("it has no data; export the model again");
                (index.to_string(), bytes)
            }
        };
        let bytes = bytes.with_context(|| format!("buffer {name}"))?;
        ensure!(
            bytes.len() as u64 >= buffer.byte_length.0,
            "buffer {name} is truncated: it has {} of {} bytes; export or copy it again",
            grouped(bytes.len()),
            grouped(buffer.byte_length.0 as usize)
        );
        total += bytes.len();
        limits::GLTF_BUFFERS.check(total)?;
        buffers.push(bytes);
    }
    Ok(buffers)
}

pub fn read_uri(uri: &str, model: &Path) -> Result<Buffer<'static>> {
    if uri.starts_with("data:") { decode_data_uri(uri) } else { read_file(uri, model) }
}

fn decode_data_uri(uri: &str) -> Result<Buffer<'static>> {
    uri.split_once(";base64,")
        .and_then(|(_, data)| STANDARD_NO_PAD.decode(data.trim_end_matches('=')).ok())
        .map(Cow::from)
        .context("its embedded data is not valid base64; export the model again")
}

fn read_file(uri: &str, model: &Path) -> Result<Buffer<'static>> {
    ensure!(
        !uri.contains("://"),
        "it is an address, not a file; put the file beside the model and refer to it by name"
    );
    // Some exporters do not escape names, so a `%` may be meant as it stands.
    let unescaped = percent_decode_str(uri).decode_utf8_lossy();
    let path = [&unescaped, uri]
        .into_iter()
        .find_map(|name| input::find_beside(model, name))
        .context("no such file; copy it along with the model")?;
    input::read(&path, limits::GLTF_BUFFERS).map(Cow::from)
}
