use pitstop_cs::{Capacity, parse_bytes};
use proptest::prelude::*;

#[test]
fn a_bare_number_is_entries_and_a_unit_makes_it_bytes() {
    for (text, capacity) in [
        ("0", Capacity::Entries(0)),
        (" 1000 ", Capacity::Entries(1000)),
        ("1000B", Capacity::Bytes(1000)),
        ("64MiB", Capacity::Bytes(64 << 20)),
        ("64mib", Capacity::Bytes(64 << 20)),
        ("64 MB", Capacity::Bytes(64_000_000)),
        ("1.5GiB", Capacity::Bytes(3 << 29)),
        ("4.35kB", Capacity::Bytes(4350)),
    ] {
        assert_eq!(text.parse(), Ok(capacity), "{text}");
    }
    assert_eq!(parse_bytes("4096"), Ok(4096));
}

#[test]
fn a_bad_capacity_says_what_is_wrong() {
    for (text, complaint) in [
        ("", "such as 1000"),
        ("-5", "such as 1000"),
        ("1.5", "whole number of entries"),
        ("10k", "such as 64MiB"),
        ("1.5B", "whole number of bytes"),
        ("64XB", "unknown unit \"XB\""),
        ("1.2.3MB", "not a size"),
        ("8589934592", "add a unit"),
        ("99999999999999999999999", "maximum of 1000000000"),
        ("99999999999999999999999999999999999999999PiB", "maximum of 1024PiB"),
    ] {
        let error = text.parse::<Capacity>().unwrap_err().to_string();
        assert!(error.contains(complaint), "{text}: {error}");
    }
}

#[test]
fn entries_are_stored_as_a_number_and_sizes_as_text() {
    let capacities = [Capacity::Entries(200), Capacity::Bytes(64 << 20)];
    assert_eq!(serde_json::to_string(&capacities).unwrap(), r#"[200,"64MiB"]"#);
    assert_eq!(serde_json::from_str::<[Capacity; 2]>(r#"["200","64 mib"]"#).unwrap(), capacities);
    assert!(serde_json::from_str::<Capacity>("-1").is_err());
}

proptest! {
    #[test]
    fn a_size_reads_back_from_how_it_prints(count in 0..5000u64, shift in 0..47u32) {
        let capacity = Capacity::Bytes(count << shift);
        prop_assert_eq!(capacity.to_string().parse(), Ok(capacity));
    }

    #[test]
    fn whatever_parses_is_within_the_maximum(text in "[0-9.]{0,45} ?[kKMGPé]?i?[bB]?") {
        if let Ok(capacity @ (Capacity::Entries(n) | Capacity::Bytes(n))) = text.parse() {
            prop_assert_eq!(capacity.limit(), n);
        }
    }
}
