//! Refuses work that memory cannot hold, since an allocation that fails later aborts the process.
//!
//! Callers estimate from the address space that loose triangles take just after each list has doubled,
//! which is about twice what a connected mesh needs.

use std::hint::black_box;

use anyhow::{Result, ensure};

use crate::numbers::{MEGABYTE, grouped};

/// Asks the system for `bytes` beyond what is held now, and gives them back untouched.
pub fn check(bytes: usize, fix: &str) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    ensure!(
        // The optimizer takes an allocation that is never used to have succeeded.
        black_box(&mut trial).try_reserve_exact(bytes).is_ok(),
        "it may need another {} MB of memory, which the system will not give; {fix}",
        grouped(bytes.div_ceil(MEGABYTE))
    );
    black_box(&trial);
    Ok(())
}
