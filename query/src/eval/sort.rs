//! A stable sort whose comparison may fail.

use std::cmp::Ordering;

use scrubjay_atomic::Result;

/// The indexes below `len` in a stable order. The standard sort cannot stop at an error, and may
/// panic on an order that is not transitive, as that of mixed numeric types is not.
pub(crate) fn merge_sort(len: usize, compare: impl Fn(usize, usize) -> Result<Ordering>) -> Result<Vec<usize>> {
    let mut sorted: Vec<usize> = (0..len).collect();
    let mut merged = Vec::with_capacity(len);
    let mut width = 1;
    while width < len {
        for runs in sorted.chunks(2 * width) {
            let (mut left, mut right) = runs.split_at(width.min(runs.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                if compare(first, second)?.is_le() {
                    merged.push(first);
                    left = &left[1..];
                } else {
                    merged.push(second);
                    right = &right[1..];
                }
            }
            merged.extend_from_slice(left);
            merged.extend_from_slice(right);
        }
        std::mem::swap(&mut sorted, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(sorted)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(7);
        for len in 0..70 {
            let keys: Vec<u8> = (0..len).map(|_| random.u8(..9)).collect();
            let mut expected: Vec<usize> = (0..len).collect();
            expected.sort_by_key(|&index| keys[index]);
            assert_eq!(merge_sort(len, |left, right| Ok(keys[left].cmp(&keys[right]))).unwrap(), expected);
        }
    }
}
