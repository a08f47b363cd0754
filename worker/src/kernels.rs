//! The kernels that a worker keeps between units, and the self-test that vouches for them.

use anyhow::Context;
use cubes_common::{Region, Target};
use cubes_kernel::{CoreClock, InstructionSet, Kernel, SelfTestError};
use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

pub const SELF_TEST_EVERY: Duration = Duration::from_secs(3600);
/// The campaigns whose tables are kept.
const KEPT: usize = 3;

pub struct Kernels {
    instruction_set: InstructionSet,
    /// The last used first.
    kept: VecDeque<Arc<Kernel>>,
    tested_at: Option<Instant>,
    /// Set if a new kernel failed its own test.
    failure: Arc<OnceLock<SelfTestError>>,
}

impl Kernels {
    pub fn new(instruction_set: InstructionSet) -> Self {
        Self { instruction_set, kept: VecDeque::new(), tested_at: None, failure: Arc::default() }
    }

    /// The self-test makes tables of its own, and so cannot see a flipped bit in those that are kept. They go.
    pub async fn test_if_due(&mut self) -> anyhow::Result<()> {
        if let Some(failure) = self.failure.get() {
            anyhow::bail!("the self-test failed: {failure}");
        }
        if self.tested_at.is_none_or(|at| at.elapsed() > SELF_TEST_EVERY) {
            self.kept.clear();
            let instruction_set = self.instruction_set;
            tokio::task::spawn_blocking(move || cubes_kernel::self_test(instruction_set))
                .await
                .context("the self-test failed")??;
            tracing::info!("the self-test passed");
            self.tested_at = Some(Instant::now());
        }
        Ok(())
    }

    /// A function that gives the kernel for a search, and makes and tests it if it was not kept. If that test
    /// fails it panics, which gives the unit back with the reason, and [`Self::test_if_due`] then fails.
    pub fn take(&mut self, target: Target, region: Region) -> impl FnOnce(&CoreClock) -> Arc<Kernel> + use<> {
        let index =
            self.kept.iter().position(|kernel| (kernel.target(), kernel.region()) == (target, &region));
        let (kept, instruction_set) = (index.and_then(|index| self.kept.remove(index)), self.instruction_set);
        self.kept.truncate(KEPT - 1);
        let failure = self.failure.clone();
        let make = move |clock: &CoreClock| {
            let kernel = clock.count(|| Kernel::new(target, region, instruction_set));
            if let Err(error) = cubes_kernel::self_test_kernel(&kernel) {
                panic!("{}", failure.get_or_init(|| error));
            }
            Arc::new(kernel)
        };
        move |clock| kept.unwrap_or_else(|| make(clock))
    }

    /// `None` says that the search panicked. Either the unit or this machine is at fault, and the self-test
    /// may tell which.
    pub fn give_back(&mut self, kernel: Option<Arc<Kernel>>) {
        match kernel {
            Some(kernel) => self.kept.push_front(kernel),
            None => self.tested_at = None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn tables_are_kept_until_the_next_self_test() {
        let region = Region::new(cubes_common::Bounds { zmax: 1000, ..Default::default() }).unwrap();
        let (target, mut kernels) = (Target::new(33).unwrap(), Kernels::new(InstructionSet::detect()));
        let clock = CoreClock::default();
        let first = kernels.take(target, region)(&clock);
        kernels.give_back(Some(first.clone()));
        assert!(Arc::ptr_eq(&kernels.take(target, region)(&clock), &first));
        kernels.give_back(Some(first.clone()));
        kernels.test_if_due().await.unwrap();
        assert!(!Arc::ptr_eq(&kernels.take(target, region)(&clock), &first));
    }
}
