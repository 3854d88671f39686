//! Finds the files that a model refers to, on another system than the one that saved it.

use std::fs;
use std::path::{Path, PathBuf};

use super::text::folded;

/// The file that `reference` names from inside `referrer`, or else one of its name in the same folder:
/// exporters often write a path on their own disk.
pub fn find_beside(referrer: &Path, reference: &str) -> Option<PathBuf> {
    let folder = Path::new(".").join(referrer.parent()?);
    let reference = PathBuf::from(reference.replace('\\', "/"));
    let follow = |path: &Path| {
        let found = path.iter().try_fold(folder.clone(), |folder, name| find_entry(&folder, name.as_ref()));
        found.filter(|path| path.is_file())
    };
    follow(&reference).or_else(|| follow(reference.file_name()?.as_ref()))
}

/// Windows and macOS overlook case, and macOS stores accents apart from their letters.
fn find_entry(folder: &Path, name: &Path) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let wanted = folded(name.to_str()?);
    let entries = fs::read_dir(folder).ok()?.flatten();
    entries.filter(|entry| folded(&entry.file_name().to_string_lossy()) == wanted).map(|entry| entry.path()).min()
}
