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

impl<T: Copy> Lanes<T> {
    /// A vector's worth from lane `at`.
    #[inline(always)]
    pub fn part<S: Simd, V: SimdBase<S, Element = T>>(&self, simd: S, at: usize) -> V {
        V::from_slice(simd, &self.0[at & (LANES - V::LEN)..][..V::LEN])
    }

    #[inline(always)]
    pub fn set_part<S: Simd, V: SimdBase<S, Element = T>>(&mut self, at: usize, values: V) {
        values.store_slice(&mut self.0[at & (LANES - V::LEN)..][..V::LEN]);
    }
}

/// The first lane of each of the processor's own vectors that has any of `lanes`. Long kernels take one
/// at a time: with sixteen lanes in several registers they would spill, and work on empty ones.
#[inline(always)]
pub(crate) fn parts<S: Simd>(mut lanes: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (lanes != 0).then(|| lanes.trailing_zeros() as usize & !(S::f32s::LEN - 1))?;
        lanes &= !(low_bits(S::f32s::LEN) << at);
        Some(at)
    })
}

/// A vector of points or directions.
#[derive(Clone, Copy)]
pub(crate) struct Vec3s<S: Simd> {
    pub x: S::f32s,
    pub y: S::f32s,
    pub z: S::f32s,
}

impl<S: Simd> Vec3s<S> {
    #[inline(always)]
    pub fn new(x: S::f32s, y: S::f32s, z: S::f32s) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn load(simd: S, at: usize, [x, y, z]: &[Lanes<f32>; 3]) -> Self {
        Self::new(x.part(simd, at), y.part(simd, at), z.part(simd, at))
    }

    #[inline(always)]
    pub fn relative_to(self, origin: Vec3) -> Self {
        Self::new(self.x - origin.x, self.y - origin.y, self.z - origin.z)
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> S::f32s {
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
    pub fn affine_dot(self, row: Vec4) -> S::f32s {
        self.x.mul_add(row.x, self.y.mul_add(row.y, self.z.mul_add(row.z, row.w)))
    }

    /// How far `affine_dot` strays from its value at the centre of a box of this half size.
    #[inline(always)]
    pub fn reach(self, row: Vec4) -> S::f32s {
        self.affine_dot(row.abs().with_w(0.0))
    }
}

/// `N` values from `at`. In a loop this costs one comparison, where a range costs several.
#[inline(always)]
#[expect(unsafe_code)]
pub(crate) fn run<T, const N: usize>(values: &[T], at: usize) -> &[T; N] {
    assert!(at < values.len().saturating_sub(N - 1));
    // SAFETY: the assertion puts all `N` within the slice, and an array is aligned as its values are.
    unsafe { &*values.as_ptr().add(at).cast() }
}

/// The same, to change them.
#[inline(always)]
#[expect(unsafe_code)]
pub(crate) fn run_mut<T, const N: usize>(values: &mut [T], at: usize) -> &mut [T; N] {
    assert!(at < values.len().saturating_sub(N - 1));
    // SAFETY: as above.
    unsafe { &mut *values.as_mut_ptr().add(at).cast() }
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

/// 0, 1, … 15.
#[inline(always)]
pub(crate) fn lane_numbers<S: Simd>(simd: S) -> f32x16<S> {
    f32x16::from_fn(simd, |lane| lane as f32)
}

/// For each lane, the bits from `first` up: none if that is 32 or more.
#[inline(always)]
pub(crate) fn bits_from<S: Simd>(simd: S, first: S::u32s) -> S::u32s {
    // These give 0 for a shift past the end. The others wrap it, or have no shift by lanes at all.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if matches!(simd.level(), Level::Avx2(_) | Level::Avx512(_)) {
        return S::u32s::splat(simd, u32::MAX) << first;
    }
    // They are the bits of -2^first, which as a float is only a sign and an exponent.
    let power: S::f32s = ((first.min(31) + (0x100 + 127)) << 23).bitcast();
    first.simd_lt(32).select(power.to_int::<S::i32s>().bitcast(), S::u32s::splat(simd, 0))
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
