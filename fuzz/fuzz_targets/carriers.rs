#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pitstop_fwd::fuzzing::carriers(bytes));
