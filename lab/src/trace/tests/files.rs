use std::fs;

use super::*;

/// The keys with their times in seconds, and the summary, of `names` among `files`.
fn read(files: &[(&str, &[u8])], names: &[&str]) -> std::result::Result<(String, Summary), String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let paths: Vec<_> = names.iter().map(|name| folder.path().join(name)).collect();
    let read = || {
        let (mut trace, mut keys) =
            (Trace::open_all(&paths, &TraceOptions::default())?, Vec::new());
        while let Some(Record { key, time, .. }) = trace.next_request()? {
            keys.push(format!("{}{}", key.escape_ascii(), time.unwrap_or_default().as_secs()));
        }
        Ok((keys.join(" "), trace.report()))
    };
    read().map_err(|error: Error| error.to_string())
}

#[test]
fn rotated_logs_are_read_oldest_first_whatever_their_names() {
    let oldest = &compressed(b"time,key\n1700000000,a\n")[0];
    let files: [(_, &[u8]); 5] = [
        ("log", b""),
        ("log.1", b"key,time\nc,1700000002\n,1700000002\n"),
        ("log.10.gz", oldest),
        ("log.2", b"time,key\n1700000001,b\n"),
        ("other", b"x"),
    ];
    for names in [&["log", "log.1", "log.10.gz", "log.2"][..], &["log*"]] {
        let (keys, summary) = read(&files, names).unwrap();
        assert_eq!(keys, "a0 b1 c2");
        let notes = summary.notes();
        assert!(notes[0].contains("first on line 3 of ") && notes[1].contains("oldest first"));
    }
}

#[test]
fn files_with_no_dates_keep_their_order_and_their_times_follow_on() {
    let files: [(_, &[u8]); 2] = [("x", b"time,key\n5,a\n9,b\n"), ("y", b"time,key\n0,c\n2,a\n")];
    assert_eq!(read(&files, &["x", "y"]).unwrap().0, "a0 b4 c4 a6");
}

#[test]
fn files_that_do_not_belong_together_are_told() {
    let files: [(_, &[u8]); 3] = [
        ("x", b"time,key\n1700000000,a\n1700009000,a\n"),
        ("y", b"time,key\n1700000001,a\n"),
        ("z", b"a\n"),
    ];
    assert!(read(&files, &["x", "y"]).unwrap().1.warnings()[0].contains("y starts before"));
    assert!(read(&files, &["x", "z"]).unwrap_err().contains("z reads as keys but"));
    assert!(read(&files, &["x", "x"]).unwrap_err().contains("given twice"));
    assert!(read(&files, &["q*"]).unwrap_err().contains("cannot open the trace"));
}

#[test]
fn an_exchange_may_span_two_captures() {
    let line =
        |text: &str| format!("1700000000.0 IP 10.0.0.1 > 10.0.0.2, UDP, length 50, {text}\n");
    let (first, second) =
        (line("INTEREST: /a?Nonce=01"), line("INTEREST: /a?Nonce=01") + &line("DATA: /a"));
    let (keys, summary) =
        read(&[("x", first.as_bytes()), ("y", second.as_bytes())], &["x", "y"]).unwrap();
    assert_eq!((keys.as_str(), summary.requests_with_size), ("/a0", 1));
}
