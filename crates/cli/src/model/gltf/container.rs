//! Takes a GLB file apart.

use anyhow::{Context, Result, ensure};

use crate::numbers::grouped;

const MAGIC: &[u8] = b"glTF";
const TRUNCATED: &str = "the file is truncated: it ends inside a GLB chunk; export or copy it again";

pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// The JSON chunk, and the binary chunk if there is one.
pub fn split(file: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let mut header = &file[MAGIC.len()..];
    let version = take_number(&mut header)?;
    ensure!(version == 2, "this is GLB version {version}; export it as glTF 2.0");
    let length = take_number(&mut header)?;
    ensure!(
        length <= file.len(),
        "the file is truncated: it has {} of the {} bytes that its header claims; \
         export or copy it again",
        grouped(file.len()),
        grouped(length)
    );

    let header_length = file.len() - header.len();
    let mut chunks = file.get(header_length..length).context(TRUNCATED)?;
    let (mut json, mut binary) = (None, None);
    while !chunks.is_empty() && binary.is_none() {
        let length = take_number(&mut chunks)?;
        let kind = take(&mut chunks, 4)?;
        let content = take(&mut chunks, length)?;
        match kind {
            b"JSON" => json = Some(content),
            b"BIN\0" => binary = Some(content),
            _ => {}
        }
    }
    let json = json.context("the GLB has no JSON chunk; export it again")?;
    Ok((json, binary))
}

fn take<'a>(bytes: &mut &'a [u8], count: usize) -> Result<&'a [u8]> {
    bytes.split_off(..count).context(TRUNCATED)
}

fn take_number(bytes: &mut &[u8]) -> Result<usize> {
    Ok(u32::from_le_bytes(take(bytes, 4)?.try_into()?) as usize)
}
