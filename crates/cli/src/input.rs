//! Reads files within a size limit, and decodes text however it was saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use serde::de::DeserializeOwned;
use serde_json::error::Category;

pub const MEGABYTE: usize = 1_000_000;

/// Reads a whole file, which must hold something and no more than `limit` bytes.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    ensure!(!path.is_dir(), "this is a folder; name a file inside it");
    let check_size = |size: u64| {
        ensure!(
            size <= limit as u64,
            "the file is over the limit of {} MB; split it into smaller ones",
            limit / MEGABYTE
        );
        Ok(())
    };

    let file = File::open(path).map_err(explain_io)?;
    let size = file.metadata().map_err(explain_io)?.len();
    check_size(size)?;
    // A pipe has no size until it has been read.
    let mut bytes = Vec::with_capacity(size as usize);
    let size = file.take(limit as u64 + 1).read_to_end(&mut bytes);
    check_size(size.map_err(explain_io)? as u64)?;

    ensure!(!bytes.is_empty(), "the file is empty; save or copy it again");
    ensure!(
        !bytes.starts_with(b"version https://git-lfs"),
        "this is a Git LFS pointer, not the file itself; run `git lfs pull`"
    );
    Ok(bytes)
}

fn explain_io(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound => anyhow!("no such file; check the path"),
        ErrorKind::PermissionDenied => anyhow!("permission denied; make the file readable"),
        _ => anyhow!("cannot read the file: {error}; check the path and the disk"),
    }
}

/// The file that `reference` names from inside `referrer`, which may have been saved on Windows.
pub fn beside(referrer: &Path, reference: &str) -> PathBuf {
    referrer.with_file_name(reference.replace('\\', "/"))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Anything else is read as Latin-1,
/// which can at worst misspell a name: the syntax of every format here is ASCII.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match bytes {
        [0xFF, 0xFE, text @ ..] | text @ [1..=0x7F, 0, ..] => decode_utf16(text, u16::from_le_bytes),
        [0xFE, 0xFF, text @ ..] | text @ [0, 1..=0x7F, ..] => decode_utf16(text, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, text @ ..] | text => {
            str::from_utf8(text).map_or_else(|_| text.iter().copied().map(char::from).collect(), Cow::from)
        }
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let (pairs, _) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// Whether the text opens as a JSON object does.
pub fn is_json_object(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// Parses JSON. `misfit` says what is wrong with, and what to do about, JSON of another shape.
pub fn parse_json<T: DeserializeOwned>(text: &str, misfit: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| match error.classify() {
        Category::Eof => {
            anyhow!("the file is truncated: its JSON stops on line {}; save or copy it again", error.line())
        }
        Category::Syntax | Category::Io => anyhow!("invalid JSON: {error}; correct it there"),
        Category::Data => anyhow!("{error}: {misfit}"),
    })
}
