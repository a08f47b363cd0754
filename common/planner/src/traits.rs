//! What the estimates need to know of one k, whatever the region.

use crate::costs::Progressions;
use crate::odds::Residues;
use cubes_common::Target;
use cubes_numbers::LocalShares;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

const KEPT: usize = 64;

pub struct Traits {
    pub target: Target,
    pub progressions: Progressions,
    pub residues: Residues,
    local_shares: OnceLock<LocalShares>,
}

impl Traits {
    /// They take a moment to work out, and planning measures hundreds of regions for one k. So the last are kept.
    pub fn of(target: Target) -> Arc<Self> {
        static LAST: Mutex<VecDeque<Arc<Traits>>> = Mutex::new(VecDeque::new());
        let last = || LAST.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = last().iter().find(|traits| traits.target == target).cloned();
        kept.unwrap_or_else(|| {
            let progressions = Progressions::new(target.size());
            let residues = Residues::new(target, &progressions);
            let (traits, mut last) =
                (Arc::new(Self { target, progressions, residues, local_shares: OnceLock::new() }), last());
            last.truncate(KEPT - 1);
            last.push_front(traits.clone());
            traits
        })
    }

    pub fn local_shares(&self) -> &LocalShares {
        self.local_shares.get_or_init(|| LocalShares::new(self.target))
    }
}
