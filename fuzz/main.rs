//! Hands one of the library's fuzz targets to libFuzzer. `fuzz/run` builds and starts it.

#![no_main]
#![allow(clippy::expect_used, reason = "a mistake in the call can only stop it")]

use std::{env, fs, sync::LazyLock};

use doorkeeper::fuzz::{TARGETS, Target};

/// Without a known name in `FUZZ_TARGET`, it prints the names and ends.
static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        TARGETS.iter().for_each(|target| println!("{}", target.name));
        std::process::exit(i32::from(!name.is_empty()))
    })
});

libfuzzer_sys::fuzz_target!(
    init: {
        for (index, seed) in TARGET.seeds.iter().enumerate() {
            fs::write(format!("corpus/seed-{index}"), seed).expect("the folder `corpus` is there");
        }
    },
    |input: &[u8]| (TARGET.check)(input)
);
