//! A table for [`Simd::look_up`](super::Simd::look_up), in the forms that the back ends need.

/// The entries that one byte shuffle chooses from.
pub const GROUP: usize = 16;

/// The room that the largest table needs.
pub const LARGEST_TABLE: usize = 160;

/// It has room for `N` entries, a multiple of 32.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct SmallTable<const N: usize = LARGEST_TABLE> {
    /// They repeat, with the least power of 2 that holds them all as their period.
    pub(super) entries: [u16; N],
    /// For each group, its low and then its high bytes, each XORed with those of the seven groups before.
    ///
    /// A shuffle gives 0 for a negative index. So shuffling group g by index − 16·g, and XORing the results,
    /// leaves the entry. With more than nine groups the indices would wrap.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub(super) differences: [[u8; 2]; N],
}

impl<const N: usize> SmallTable<N> {
    /// There must be at most 144.
    pub fn new(size: u16, entry: impl Fn(u16) -> u16) -> Self {
        assert!(usize::from(size) <= N.min(9 * GROUP));
        let (mut entries, period) = ([0; N], usize::from(size.next_power_of_two()));
        (0..size).for_each(|index| entries[usize::from(index)] = entry(index));
        (period..N).for_each(|index| entries[index] = entries[index - period]);

        let mut differences = [[0; 2]; N];
        let bytes = differences.as_flattened_mut();
        for (index, entry) in entries.into_iter().enumerate() {
            for (half, byte) in entry.to_le_bytes().into_iter().enumerate() {
                let (group, at) = (index / GROUP, GROUP * half + index % GROUP);
                let before = group.saturating_sub(7)..group;
                bytes[2 * GROUP * group + at] =
                    before.fold(byte, |byte, other| byte ^ bytes[2 * GROUP * other + at]);
            }
        }
        Self { entries, differences }
    }
}
