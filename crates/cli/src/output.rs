//! Writes results to standard output, or to a file that is replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde::Serialize;
use tempfile::NamedTempFile;

/// Lends standard output to `write`, with a buffer.
pub fn print(write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    unless_closed(write(&mut out).and_then(|()| out.flush())).context("cannot write to standard output")
}

/// Prints a value as one line of JSON.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

/// Where `-o` sends a result.
pub enum Destination<'a> {
    StandardOutput,
    File(OutputFile<'a>),
}

impl<'a> Destination<'a> {
    /// No name, or `-`, means standard output. A file is checked as in [`OutputFile::new`].
    pub fn new(name: Option<&'a Path>, extension: &str, model: Option<&Path>) -> Result<Self> {
        match name.filter(|&name| name != "-") {
            Some(name) => OutputFile::new(name, extension, model).map(Self::File),
            None => Ok(Self::StandardOutput),
        }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::StandardOutput => print(|out| out.write_all(bytes)),
            Self::File(file) => file.write(bytes),
        }
    }
}

fn unless_closed(written: io::Result<()>) -> io::Result<()> {
    match written {
        // A reader such as `head` has taken all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

/// A file that could be written when the run began.
pub struct OutputFile<'a> {
    name: &'a Path,
    /// With links followed, so that the file is replaced and not a link to it.
    path: PathBuf,
}

impl<'a> OutputFile<'a> {
    /// Refuses a place that cannot be written, a name that promises another format, and the model's own file.
    pub fn new(name: &'a Path, extension: &str, model: Option<&Path>) -> Result<Self> {
        let file = Self { name, path: name.canonicalize().unwrap_or_else(|_| name.to_owned()) };
        file.check(extension, model).with_context(|| name.display().to_string())?;
        Ok(file)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        let written = if self.is_stream() { unless_closed(fs::write(&self.path, bytes)) } else { self.replace(bytes) };
        written.map_err(explain_io).with_context(|| self.name.display().to_string())
    }

    fn check(&self, extension: &str, model: Option<&Path>) -> Result<()> {
        ensure!(self.name != "-", "standard output is taken by the figures; name a file");
        let ends_in_slash = self.name.to_string_lossy().ends_with(std::path::is_separator);
        ensure!(!self.path.is_dir() && !ends_in_slash, "this is a folder; name a file inside it");
        ensure!(
            self.name.extension().is_none_or(|given| given.eq_ignore_ascii_case(extension)),
            "the output is {}; end its name in .{extension}",
            extension.to_uppercase()
        );
        let is_model = model.and_then(|model| model.canonicalize().ok()).is_some_and(|model| model == self.path);
        ensure!(!is_model, "this is the model itself; choose another name");
        let read_only = self.path.metadata().is_ok_and(|old| old.permissions().readonly());
        ensure!(!read_only, "the file is read-only; make it writable, or choose another name");
        if !self.is_stream() {
            // Removed at once, so that a run that is interrupted leaves nothing behind.
            self.draft().map_err(explain_io)?;
        }
        Ok(())
    }

    /// A pipe or a device, which a rename would destroy.
    fn is_stream(&self) -> bool {
        self.path.metadata().is_ok_and(|old| !old.is_file())
    }

    /// An empty file in the same folder, since a rename cannot cross disks.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        // Opened here to get the usual permissions: a temporary file's are private.
        tempfile::Builder::new().prefix(".sightline").make_in(folder, |path| File::create_new(path))
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let mut draft = self.draft()?;
        if let Ok(old) = self.path.metadata() {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(&self.path)?;
        Ok(())
    }
}

fn explain_io(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => anyhow!("no such folder; create it, or check the path"),
        ErrorKind::PermissionDenied => anyhow!("permission denied; choose a folder that you can write to"),
        _ => anyhow!("cannot write the file: {error}; check the path and the disk"),
    }
}
