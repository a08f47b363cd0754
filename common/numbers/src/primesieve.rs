//! A safe face for Kim Walisch's primesieve library.
#![allow(unsafe_code)]

use primesieve_sys as sys;
use std::mem::MaybeUninit;
use std::ops::Range;

/// The primes of a range, in order.
pub struct Primes {
    /// The binding describes the C struct of 2016, and its fields have changed since. So this is only
    /// memory for the library's use: twice the binding's size, which is more than any version needs.
    state: Box<[MaybeUninit<sys::primesieve_iterator>; 2]>,
    end: u64,
}

impl Primes {
    pub fn new(range: Range<u64>) -> Self {
        let mut primes = Self { state: Box::new([MaybeUninit::zeroed(); 2]), end: range.end };
        // SAFETY: the pointer is to aligned memory of enough size, which never moves, and `init` comes first.
        unsafe {
            sys::primesieve_init(primes.state());
            // `skipto` leaves out its start.
            sys::primesieve_skipto(primes.state(), range.start.saturating_sub(1), range.end);
        }
        primes
    }

    #[inline]
    fn state(&mut self) -> *mut sys::primesieve_iterator {
        self.state.as_mut_ptr().cast()
    }
}

impl Iterator for Primes {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        // SAFETY: `new` initialised the iterator, and only `drop` frees it.
        let prime = unsafe { sys::primesieve_next_prime(self.state()) };
        // A failure must not pass for the end of the range.
        assert_ne!(prime, sys::PRIMESIEVE_ERROR, "primesieve failed, probably for lack of memory");
        (prime < self.end).then_some(prime)
    }
}

impl Drop for Primes {
    fn drop(&mut self) {
        // SAFETY: `new` initialised the iterator, and it is not used again.
        unsafe { sys::primesieve_free_iterator(self.state()) }
    }
}

/// Counts primes with primesieve's own counter, which shares no code with the kernel's large-prime sieve.
pub fn count_primes(range: Range<u64>) -> u64 {
    if range.is_empty() {
        return 0;
    }
    // SAFETY: the function takes and returns plain integers.
    let attempt = || unsafe { sys::primesieve_count_primes(range.start, range.end - 1) };
    let mut count = attempt();
    if count == sys::PRIMESIEVE_ERROR {
        // It fails if it cannot start a thread, and with one it starts none.
        count_primes_on(1);
        count = attempt();
    }
    assert_ne!(count, sys::PRIMESIEVE_ERROR, "primesieve failed, probably for lack of memory");
    count
}

/// Sets the threads of [`count_primes`]. Left alone, primesieve takes one for every CPU of the machine.
pub fn count_primes_on(threads: usize) {
    // SAFETY: the function takes a plain integer, and clamps it.
    unsafe { sys::primesieve_set_num_threads(threads.try_into().unwrap_or(i32::MAX)) }
}
