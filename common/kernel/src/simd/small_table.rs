//! A table for [`Simd::look_up`](super::Simd::look_up), in the forms that the back ends need.

/// The entries that one byte shuffle chooses from.
pub const GROUP: usize = 16;

pub struct SmallTable {
    /// Its length spares a check on an index of one byte.
    pub(super) entries: [u16; 256],
    /// For each group, its low and its high bytes, each XORed with those of the seven groups before.
    ///
    /// A shuffle gives 0 for a negative index. So shuffling group g by index − 16·g, and XORing the results,
    /// leaves the entry. It is empty for a table of more than nine groups, where the indices would wrap.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub(super) differences: Vec<[[u8; GROUP]; 2]>,
}

impl SmallTable {
    /// There must be at most 192.
    pub fn new(values: impl Iterator<Item = u16>) -> Self {
        let (mut entries, values) = ([0; 256], Vec::from_iter(values));
        entries[..192][..values.len()].copy_from_slice(&values);
        let mut differences = Vec::<[[u8; GROUP]; 2]>::new();
        for group in entries.chunks(GROUP).take(if values.len() <= 9 * GROUP {
            values.len().div_ceil(GROUP)
        } else {
            0
        }) {
            let byte = |half: usize, at: usize| {
                differences
                    .iter()
                    .rev()
                    .take(7)
                    .fold(group[at].to_le_bytes()[half], |byte, before| byte ^ before[half][at])
            };
            differences.push([0, 1].map(|half| std::array::from_fn(|at| byte(half, at))));
        }
        Self { entries, differences }
    }

    #[inline(always)]
    pub(super) fn look_up_singly(&self, indices: &mut [u16]) {
        indices.iter_mut().for_each(|index| *index = self.entries[usize::from(*index as u8)]);
    }
}
