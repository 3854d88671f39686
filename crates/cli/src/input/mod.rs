//! Reads files, however and wherever they were saved.

pub mod json;
mod reference;
mod text;

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};

use crate::limits::Limit;
use crate::memory;
pub use reference::find_beside;
pub use text::{decode, folded};

/// Reads a whole file, which must hold something and no more than `limit` bytes.
pub fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    ensure!(!path.is_dir(), "this is a folder; name a file inside it");
    let file = File::open(path).map_err(explain_io)?;
    let size = file.metadata().map_err(explain_io)?.len().try_into().unwrap_or(usize::MAX);
    limit.check(size)?;
    memory::check(size, "use a smaller file")?;
    // A pipe has no size until it has been read.
    let mut bytes = Vec::with_capacity(size);
    limit.check(file.take(limit.most as u64 + 1).read_to_end(&mut bytes).map_err(explain_io)?)?;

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
