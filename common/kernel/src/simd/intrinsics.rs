//! Macros with which the x86-64 back ends name their instructions. Each file that uses one states the contract.

/// Instructions that the compiler must take as they are. In a loop, it turns their intrinsics into several.
macro_rules! instructions {
    ($feature:literal, $class:ident, $register:ty: $($name:ident)*) => {$(
        #[inline]
        #[target_feature(enable = $feature)]
        fn $name(a: $register, b: $register) -> $register {
            let result;
            // SAFETY: the instruction needs only that feature, and touches nothing but these registers.
            unsafe {
                std::arch::asm!(
                    concat!(stringify!($name), " {}, {}, {}"), lateout($class) result, in($class) a, in($class) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            result
        }
    )*};
}

/// Methods that are one intrinsic on `self` and other registers of its type.
macro_rules! lanewise {
    ($($name:ident($($other:ident),*): $intrinsic:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, $($other: Self),*) -> Self {
            // SAFETY: `self` proves the instruction set.
            Self(unsafe { $intrinsic(self.0, $($other.0),*) })
        }
    )*};
}

/// The same for operators. One that takes an integer gives it to every lane.
macro_rules! operators {
    ($register:ty: $($operator:ident $method:ident: $intrinsic:ident;)*) => {$(
        impl std::ops::$operator for $register {
            type Output = Self;
            lanewise! { $method(other): $intrinsic; }
        }
    )*};
    ($register:ty, by $splat:ident: $($operator:ident $method:ident($integer:ty): $intrinsic:ident;)*) => {$(
        impl std::ops::$operator<$integer> for $register {
            type Output = Self;

            #[inline(always)]
            fn $method(self, value: $integer) -> Self {
                // SAFETY: `self` proves the instruction set.
                Self(unsafe { $intrinsic(self.0, $splat(value as i64)) })
            }
        }
    )*};
}

pub(super) use {instructions, lanewise, operators};
