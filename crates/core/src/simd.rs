//! The choice of instruction set, and the 16-lane types that the kernels share.
//!
//! A kernel is generic over [`Simd`] and `#[inline(always)]`: only code inlined into a `dispatch!`
//! or a `vectorize` is compiled for the chosen instructions.

use std::fmt;

use fearless_simd::{Level, f32x16, prelude::*};
use glam::{Vec3, Vec4};

pub(crate) const LANES: usize = 16;

/// Compiles part of a kernel as a function of its own. The compiler's time grows much faster than a
/// function's size: with debug assertions on, one kernel that held the whole walk took minutes.
#[inline(never)]
pub(crate) fn apart<S: Simd, R>(simd: S, kernel: impl FnOnce() -> R) -> R {
    simd.vectorize(kernel)
}

/// A set of SIMD instructions that this processor has. The default is the widest.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(pub(crate) Level);

impl Default for InstructionSet {
    fn default() -> Self {
        Self(Level::new())
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(_) => "SSE2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse4_2(_) => "SSE4.2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "NEON",
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            Level::WasmSimd128(_) => "SIMD128",
            _ => "scalar",
        })
    }
}

impl InstructionSet {
    /// Every set that can run here, narrowest first. Feature `scalar` adds plain scalar code.
    pub fn available() -> Vec<Self> {
        let widest = Level::new();
        let mut levels = Vec::new();
        #[cfg(feature = "scalar")]
        levels.push(Level::fallback());
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(widest.as_sse2().map(Level::Sse2));
            levels.extend(widest.as_sse4_2().map(Level::Sse4_2));
            levels.extend(widest.as_avx2().map(Level::Avx2));
        }
        levels.push(widest);
        levels.dedup_by_key(|level| std::mem::discriminant(level));
        levels.into_iter().map(Self).collect()
    }
}

/// One value for each lane, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(crate) struct Lanes<T>(pub [T; LANES]);

impl Lanes<f32> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }
}

/// Sixteen points or directions.
#[derive(Clone, Copy)]
pub(crate) struct Vec3x16<S: Simd> {
    pub x: f32x16<S>,
    pub y: f32x16<S>,
    pub z: f32x16<S>,
}

impl<S: Simd> Vec3x16<S> {
    #[inline(always)]
    pub fn new(x: f32x16<S>, y: f32x16<S>, z: f32x16<S>) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn load(simd: S, [x, y, z]: &[Lanes<f32>; 3]) -> Self {
        Self::new(x.load(simd), y.load(simd), z.load(simd))
    }

    #[inline(always)]
    pub fn relative_to(self, origin: Vec3) -> Self {
        Self::new(self.x - origin.x, self.y - origin.y, self.z - origin.z)
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f32x16<S> {
        self.x.mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y, self.z - other.z)
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y.mul_sub(other.z, self.z * other.y),
            self.z.mul_sub(other.x, self.x * other.z),
            self.x.mul_sub(other.y, self.y * other.x),
        )
    }

    /// The dot product of `(self, 1)` with a plane or a matrix row.
    #[inline(always)]
    pub fn affine_dot(self, row: Vec4) -> f32x16<S> {
        self.x.mul_add(row.x, self.y.mul_add(row.y, self.z.mul_add(row.z, row.w)))
    }

    /// How far `affine_dot` strays from its value at the centre of a box of this half size.
    #[inline(always)]
    pub fn reach(self, row: Vec4) -> f32x16<S> {
        self.affine_dot(row.abs().with_w(0.0))
    }
}

/// Asks for some values to be brought into the cache.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset)) }
    }
    _ = value;
}

/// The lowest `count` bits, for a count of at most 63.
#[inline(always)]
pub(crate) fn low_bits(count: usize) -> u64 {
    (1 << count) - 1
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
