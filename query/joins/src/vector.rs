//! The inner loops that gain from vector instructions, each with a plain twin. The processor is
//! asked at run time. This is the only unsafe code in the crate.
#![allow(unsafe_code)]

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

/// The mask join: a bit for each id, set if the bit `id >> shift` of `anchors` is.
pub(crate) fn select_by_anchor(ids: &[BirdId], shift: u8, anchors: &[u64]) -> Vec<u64> {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        // SAFETY: the processor has the features that the function was compiled for.
        return unsafe { avx2::select_by_anchor(ids, shift, anchors) };
    }
    plain::select_by_anchor(ids, shift, anchors)
}

mod plain {
    use super::{BirdId, BitOperation};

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
    pub fn select_word(ids: &[BirdId], shift: u8, anchors: &[u64]) -> u64 {
        ids.iter().enumerate().fold(0, |word, (bit, &id)| {
            let anchor = (u64::from(u32::from_le_bytes(id)) >> shift) as usize;
            word | (anchors.get(anchor / 64).map_or(0, |bits| bits >> (anchor % 64)) & 1) << bit
        })
    }

    pub fn select_by_anchor(ids: &[BirdId], shift: u8, anchors: &[u64]) -> Vec<u64> {
        ids.chunks(64).map(|ids| select_word(ids, shift, anchors)).collect()
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{BirdId, BitOperation, plain};

    #[target_feature(enable = "avx2,popcnt")]
    pub fn combine(words: &mut [u64], other: &[u64], operation: BitOperation) {
        plain::combine(words, other, operation)
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn count_ones(words: &[u64]) -> u32 {
        plain::count_ones(words)
    }

    /// Ids ascend, so the anchors of 64 of them mostly lie within 256 bits. Those bits fit in one
    /// register, where a permutation looks up eight at a time.
    #[target_feature(enable = "avx2,popcnt")]
    pub fn select_by_anchor(ids: &[BirdId], shift: u8, anchors: &[u64]) -> Vec<u64> {
        let first_word = |id: BirdId| (u64::from(u32::from_le_bytes(id)) >> shift) as usize / 64;
        let (blocks, rest) = ids.as_chunks::<64>();
        let mut words = Vec::with_capacity(ids.len().div_ceil(64));
        for block in blocks {
            let start = first_word(block[0]);
            let Some(window) = anchors.get(start..start + 4).filter(|_| first_word(block[63]) < start + 4) else {
                words.push(plain::select_word(block, shift, anchors));
                continue;
            };
            // SAFETY: `window` is four words, which is the 32 bytes read, and the load needs no alignment.
            let window = unsafe { _mm256_loadu_si256(window.as_ptr().cast()) };
            let mut word = 0;
            for (group, eight) in block.as_chunks::<8>().0.iter().enumerate() {
                // SAFETY: `eight` is eight ids, which is the 32 bytes read, and the load needs no alignment.
                let eight = unsafe { _mm256_loadu_si256(eight.as_ptr().cast()) };
                let anchors = _mm256_srl_epi32(eight, _mm_cvtsi32_si128(shift.into()));
                let offsets = _mm256_sub_epi32(anchors, _mm256_set1_epi32((start * 64) as i32));
                let lanes = _mm256_permutevar8x32_epi32(window, _mm256_srli_epi32::<5>(offsets));
                let on_top = _mm256_sllv_epi32(lanes, _mm256_andnot_si256(offsets, _mm256_set1_epi32(31)));
                word |= (_mm256_movemask_ps(_mm256_castsi256_ps(on_top)) as u64) << (8 * group);
            }
            words.push(word);
        }
        if !rest.is_empty() {
            words.push(plain::select_word(rest, shift, anchors));
        }
        words
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn vector_kernels_agree_with_the_plain_ones() {
        if !has_avx2() {
            return eprintln!("skipped: this processor has no AVX2");
        }
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let (shift, gap) = (random.u8(0..12), random.u32(1..16));
            let mut id = 0;
            let ids: Vec<BirdId> = (0..random.usize(0..900))
                .map(|_| {
                    id += random.u32(0..=gap << shift);
                    id.to_le_bytes()
                })
                .collect();
            let mut words = || (0..=(id >> shift) / 64).map(|_| random.u64(..)).collect::<Vec<_>>();
            let (anchors, other) = (words(), words());
            assert_eq!(select_by_anchor(&ids, shift, &anchors), plain::select_by_anchor(&ids, shift, &anchors));
            assert_eq!(count_ones(&anchors), plain::count_ones(&anchors));
            let operation = [BitOperation::And, BitOperation::Or, BitOperation::AndNot][round % 3];
            let (mut fast, mut slow) = (anchors.clone(), anchors);
            combine(&mut fast, &other, operation);
            plain::combine(&mut slow, &other, operation);
            assert_eq!(fast, slow);
        }
    }
}
