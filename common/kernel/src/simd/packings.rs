//! How the back ends without an instruction for it move some lanes to the front.

/// For each set of eight lanes, those lanes in order.
pub static PACKINGS: [[u16; 8]; 256] = {
    let (mut packings, mut set) = ([[0; 8]; 256], 0);
    while set < 256 {
        let (mut rest, mut at) = (set, 0);
        while rest != 0 {
            packings[set][at] = usize::trailing_zeros(rest) as u16;
            (rest, at) = (rest & (rest - 1), at + 1);
        }
        set += 1;
    }
    packings
};

/// [`Simd::list_occupied`](super::Simd::list_occupied), given the set of each eight lanes.
#[inline(always)]
pub fn list_sets<const SETS: usize>(sets: [u8; SETS], first: u16, list: &mut [u16]) -> usize {
    let (list, mut length) = (&mut list[..8 * SETS], 0);
    for (at, set) in (0..).zip(sets) {
        let lanes = PACKINGS[usize::from(set)].map(|lane| first + 8 * at + lane);
        list[length..length + 8].copy_from_slice(&lanes);
        length += set.count_ones() as usize;
    }
    length
}
