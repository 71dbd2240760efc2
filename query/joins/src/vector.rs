//! The inner loops that gain from vector instructions, each with a plain twin. The processor is
//! asked at run time. This is the only unsafe code in the crate.
#![allow(unsafe_code)]

use scrubjay_dataguide::Reconstruction;
use scrubjay_storage::BirdId;

#[derive(Debug, Clone, Copy)]
pub(crate) enum BitOperation {
    And,
    Or,
    AndNot,
}

#[cfg(target_arch = "x86_64")]
fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
}

/// Combines `other` into `words`.
pub(crate) fn combine(words: &mut [u64], other: &[u64], operation: BitOperation) {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { avx2::combine(words, other, operation) };
    }
    plain::combine(words, other, operation)
}

pub(crate) fn count_ones(words: &[u64]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { avx2::count_ones(words) };
    }
    plain::count_ones(words)
}

/// The mask join: a bit for each id, set if the bit `up.ancestor(id)` of `marks` is.
pub(crate) fn select_marked(ids: &[BirdId], up: Reconstruction, marks: &[u64]) -> Vec<u64> {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { avx2::select_marked(ids, up, marks) };
    }
    plain::select_marked(ids, up, marks)
}

mod plain {
    use super::{BirdId, BitOperation, Reconstruction};

    #[inline(always)]
    pub fn combine(words: &mut [u64], other: &[u64], operation: BitOperation) {
        let pairs = words.iter_mut().zip(other);
        match operation {
            BitOperation::And => pairs.for_each(|(word, other)| *word &= other),
            BitOperation::Or => pairs.for_each(|(word, other)| *word |= other),
            BitOperation::AndNot => pairs.for_each(|(word, other)| *word &= !other),
        }
    }

    #[inline(always)]
    pub fn count_ones(words: &[u64]) -> u32 {
        words.iter().map(|word| word.count_ones()).sum()
    }

    #[inline(always)]
    pub fn select_word(ids: &[BirdId], up: Reconstruction, marks: &[u64]) -> u64 {
        ids.iter().enumerate().fold(0, |word, (bit, &id)| {
            let number = up.ancestor(u32::from_le_bytes(id)) as usize;
            word | (marks.get(number / 64).map_or(0, |bits| bits >> (number % 64)) & 1) << bit
        })
    }

    pub fn select_marked(ids: &[BirdId], up: Reconstruction, marks: &[u64]) -> Vec<u64> {
        ids.chunks(64).map(|ids| select_word(ids, up, marks)).collect()
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{BirdId, BitOperation, Reconstruction, plain};

    #[target_feature(enable = "avx2,popcnt")]
    pub fn combine(words: &mut [u64], other: &[u64], operation: BitOperation) {
        plain::combine(words, other, operation)
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn count_ones(words: &[u64]) -> u32 {
        plain::count_ones(words)
    }

    /// Fetches each id's mark from memory, eight at a time.
    #[target_feature(enable = "avx2,popcnt")]
    fn gather_word(block: &[BirdId; 64], up: Reconstruction, marks: &[u64]) -> u64 {
        let lane_count = _mm256_set1_epi32(marks.len().saturating_mul(2).min(i32::MAX as usize) as i32);
        block.as_chunks::<8>().0.iter().enumerate().fold(0, |word, (group, eight)| {
            let numbers = ancestors(eight, up);
            let indexes = _mm256_srli_epi32::<5>(numbers);
            let in_range = _mm256_cmpgt_epi32(lane_count, indexes);
            // SAFETY: an index is not negative after the shift, and only those below the number of
            // 32-bit lanes in `marks` are read.
            let lanes = unsafe {
                _mm256_mask_i32gather_epi32::<4>(_mm256_setzero_si256(), marks.as_ptr().cast(), indexes, in_range)
            };
            word | chosen_bits(lanes, numbers) << (8 * group)
        })
    }

    /// [`Reconstruction::ancestor`] for eight ids.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn ancestors(eight: &[BirdId; 8], up: Reconstruction) -> __m256i {
        // SAFETY: eight ids are the 32 bytes read, and the load needs no alignment.
        _mm256_srl_epi32(unsafe { _mm256_loadu_si256(eight.as_ptr().cast()) }, _mm_cvtsi32_si128(up.shift().into()))
    }

    /// From each lane, the bit that the low five bits of its number choose.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn chosen_bits(lanes: __m256i, numbers: __m256i) -> u64 {
        let on_top = _mm256_sllv_epi32(lanes, _mm256_andnot_si256(numbers, _mm256_set1_epi32(31)));
        _mm256_movemask_ps(_mm256_castsi256_ps(on_top)) as u64
    }

    /// Ids ascend, so the ancestors of 64 of them mostly lie within 256 bits. Those bits fit in one
    /// register, where a permutation looks up eight at a time.
    #[target_feature(enable = "avx2,popcnt")]
    pub fn select_marked(ids: &[BirdId], up: Reconstruction, marks: &[u64]) -> Vec<u64> {
        let first_word = |id: BirdId| up.ancestor(u32::from_le_bytes(id)) as usize / 64;
        let (blocks, rest) = ids.as_chunks::<64>();
        let mut words = Vec::with_capacity(ids.len().div_ceil(64));
        for block in blocks {
            let start = first_word(block[0]);
            let Some(window) = marks.get(start..start + 4).filter(|_| first_word(block[63]) < start + 4) else {
                words.push(gather_word(block, up, marks));
                continue;
            };
            // SAFETY: `window` is four words, which is the 32 bytes read, and the load needs no alignment.
            let window = unsafe { _mm256_loadu_si256(window.as_ptr().cast()) };
            let mut word = 0;
            for (group, eight) in block.as_chunks::<8>().0.iter().enumerate() {
                let offsets = _mm256_sub_epi32(ancestors(eight, up), _mm256_set1_epi32((start * 64) as i32));
                let lanes = _mm256_permutevar8x32_epi32(window, _mm256_srli_epi32::<5>(offsets));
                word |= chosen_bits(lanes, offsets) << (8 * group);
            }
            words.push(word);
        }
        if !rest.is_empty() {
            words.push(plain::select_word(rest, up, marks));
        }
        words
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use scrubjay_dataguide::{GuideBuilder, NameId, NodeKind, PathId};

    use super::*;

    /// The reconstruction for the children of a document that has so many.
    fn to_parent(fan_out: u32) -> Reconstruction {
        let mut builder = GuideBuilder::default();
        builder.stats_mut(PathId::ROOT).fan_out = fan_out;
        let child = builder.child(PathId::ROOT, NodeKind::Comment, NameId::NONE);
        let (guide, ids) = builder.finish().unwrap();
        guide[ids[child.index()]].numbering.to_anchor()
    }

    #[test]
    fn vector_kernels_agree_with_the_plain_ones() {
        if !has_avx2() {
            return eprintln!("skipped: this processor has no AVX2");
        }
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let (up, gap) = (to_parent((1 << random.u8(0..12)) - 1), random.u32(1..16));
            let shift = up.shift();
            let mut id = 0;
            let ids: Vec<BirdId> = (0..random.usize(0..900))
                .map(|_| {
                    id += random.u32(0..=gap << shift);
                    id.to_le_bytes()
                })
                .collect();
            let mut words = || (0..=(id >> shift) / 64).map(|_| random.u64(..)).collect::<Vec<_>>();
            let (marks, other) = (words(), words());
            assert_eq!(select_marked(&ids, up, &marks), plain::select_marked(&ids, up, &marks));
            assert_eq!(count_ones(&marks), plain::count_ones(&marks));
            let operation = [BitOperation::And, BitOperation::Or, BitOperation::AndNot][round % 3];
            let (mut fast, mut slow) = (marks.clone(), marks);
            combine(&mut fast, &other, operation);
            plain::combine(&mut slow, &other, operation);
            assert_eq!(fast, slow);
        }
    }
}
