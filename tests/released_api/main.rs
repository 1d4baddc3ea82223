//! A program that was written against the released library must still compile and run.
//!
//! `program` is a small one that runs. The other modules name every public item of the release at commit 3c296dc, with
//! its type or signature. Their functions are never called: the test is that they compile. They allow new fields,
//! variants and trait methods. A type that had no public name is written as `_`.
//!
//! If a change breaks this test, keep the old name in the library, as a re-export or a wrapper. Do not change the test,
//! except to add the items of a new release.

#![allow(dead_code, deprecated, clippy::type_complexity)]

/// Checks that a struct has these public fields, of these types.
macro_rules! fields {
    ($owner:ty { $($field:tt: $type:ty),+ $(,)? }) => {
        $(let _: $type = crate::any::<$owner>().$field;)+
    };
}

/// Checks that a type implements these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+ $(,)?) => {{
        fn check<T>() where T: ?Sized, $(T: $bound),+ {}
        check::<$type>();
    }};
}

mod config;
mod program;
mod small_modules;
mod store;
mod users;

/// Stands for a value of any type, in code that is compiled but never run.
fn any<T>() -> T {
    unreachable!("this code is only compiled")
}
