mod captures;
mod files;
mod logs;
mod tables;

use std::io::{self, Cursor, Write};

use proptest::prelude::*;

use super::options::Column;
use super::source::Source;
use super::*;

/// Each request as `key size client`, with the summary.
fn read_with(
    bytes: &[u8],
    options: &TraceOptions,
) -> std::result::Result<(Vec<String>, Summary), String> {
    let read = || {
        let mut trace = Trace::from_reader("t", Cursor::new(bytes.to_vec()), options)?;
        let mut requests = Vec::new();
        while let Some(record) = trace.next_record()? {
            let size = record.size.map(|size| size.to_string()).unwrap_or_default();
            let parts = [record.key, size.as_bytes(), record.client.unwrap_or_default()];
            requests.push(String::from_utf8_lossy(&parts.join(&b' ')).trim_end().to_owned());
        }
        anyhow::Ok((requests, trace.report()))
    };
    read().map_err(|error| format!("{error:#}"))
}

fn requests(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read_with(bytes.as_ref(), &TraceOptions::default()).unwrap().0
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, expected: &str) {
    let error = read_with(bytes.as_ref(), &TraceOptions::default()).unwrap_err();
    assert!(error.contains(expected), "{error}");
}

#[track_caller]
fn assert_warns(bytes: impl AsRef<[u8]>, expected: &str) {
    let warnings = warnings(bytes).join("\n");
    assert!(warnings.contains(expected), "{warnings}");
}

fn warnings(bytes: impl AsRef<[u8]>) -> Vec<String> {
    read_with(bytes.as_ref(), &TraceOptions::default()).unwrap().1.warnings()
}

/// From JSON, as an experiment's `trace_options`.
fn options(json: serde_json::Value) -> TraceOptions {
    serde_json::from_value(json).unwrap()
}

fn open(text: &str) -> Trace {
    Trace::from_reader("t", Cursor::new(text.to_owned()), &TraceOptions::default()).unwrap()
}

fn load(text: &str) -> LoadedTrace {
    LoadedTrace::of(open(text)).unwrap()
}

fn each_record<T>(text: &str, pick: impl Fn(Record<'_>) -> T) -> Vec<T> {
    let mut trace = open(text);
    std::iter::from_fn(|| trace.next_record().unwrap().map(&pick)).collect()
}

fn compressed(bytes: &[u8]) -> [Vec<u8>; 4] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    let xz = liblzma::encode_all(bytes, 1).unwrap();
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(bytes).unwrap();
    [gzip.finish().unwrap(), bzip2.finish().unwrap(), xz, zstd::encode_all(bytes, 1).unwrap()]
}

#[test]
fn keys_are_whole_lines_in_any_script() {
    let text = "# a comment\n東京\r\n\r\n  a b \r#tag\n\u{feff}x,y\nname";
    assert_eq!(requests(text), ["東京", "a b", "#tag", "x,y", "name"]);
    assert_eq!(requests("My export\n\nURL\n/a\n/b\n"), ["/a", "/b"]);
}

#[test]
fn a_csv_reads_the_same_however_it_was_saved() {
    let expected = ["/a,é 1500 c1", "/b 20 c2", "/a,é 1500 c2"];
    let clean = "time,url,size,client\n1,\"/a,é\",1500,c1\n2,/b,20,c2\n3,\"/a,é\",1500,c2\n";
    let utf16: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(requests(utf16), expected);
    for text in [
        clean,
        "\u{feff}Export of May;;;\r\n;;;\r\nTime;URL;Size (bytes);Client ID\r\n\
         1,5;/a,é;1 500;c1\r\n;;;\r\n2;/b;20;c2\r\n3;/a,é;;c2",
        "id\tclient\turl\tsize_kb\t\n1\tc1\t/a,é\t1.5\t\n2\tc2\t/b\t0.02\t\n3\tc2\t/a,é\t1.5\t\n",
        "# key, size, user, note\n \"/a,é\", 1500, c1, \"two\nlines\"\n/b, 20, c2\n\"/a,é\", 9, c2\n",
        "key   size  face\n/a,é  1500  c1\nkey size face\n/b    20    c2\n/a,é  1500  c2\n",
    ] {
        assert_eq!(requests(text), expected, "{text}");
    }
}

#[test]
fn a_key_that_resembles_a_header_is_a_key() {
    assert_eq!(requests("/page\n/b\n"), ["/page", "/b"]);
    assert_eq!(requests("item\nb\nitem\n"), ["item", "b", "item"]);
    assert_refused("1,item,10\n2,b,20\n", "none of the columns");
}

#[test]
fn what_a_spreadsheet_adds_is_not_a_request() {
    assert_eq!(requests("sep=,\nkey\n/a,b\n\"/c\"\n"), ["/a,b", "/c"]);
    assert_eq!(requests("id,size\ntotal,1\nb,2\nTotal,3\n,\n"), ["total 1", "b 2"]);
    assert_eq!(requests("#Fields: date cs-uri sc-bytes\n2024-01-02 /a 5\n"), ["/a 5"]);
    let recording =
        "sep=;\n\"# pitstop recording 1\";;\ntime;name;face;size;fetch_time\n1;/a;2;;\n";
    assert_eq!(load(recording).summary.unanswered, 1);
}

#[test]
fn a_code_page_keeps_keys_apart_and_can_be_named() {
    let bytes = b"caf\xe9\ncaf\xe8\ncaf\xe9\n";
    let mut trace = Trace::from_reader("t", &bytes[..], &TraceOptions::default()).unwrap();
    assert_eq!(trace.next_record().unwrap().unwrap().key, b"caf\xe9");
    let options = TraceOptions { encoding: Some("windows-1252".into()), ..Default::default() };
    assert_eq!(read_with(bytes, &options).unwrap().0, ["café", "cafè", "café"]);
}

#[test]
fn columns_that_cannot_be_told_apart_are_refused_until_named() {
    assert_refused("1,a,10\n2,b,20\n", "line 1: none of the columns");
    assert_refused("1 7 10\n2 8 20\n", "--key-column");
    assert_refused("url,uri\na,b\n", "both \"url\" (column 1) and \"uri\" (column 2)");
    let options = TraceOptions {
        key_column: Some(Column::Number(2)),
        size_column: Some(Column::Number(3)),
        ..Default::default()
    };
    for text in ["1,a,10\n2,b,20\n", "when;what;bulk\n1;a;10\n2;b;20\n", "1 a 10\n2 b 20\n"] {
        assert_eq!(read_with(text.as_bytes(), &options).unwrap().0, ["a 10", "b 20"], "{text}");
    }
    let options = TraceOptions { key_column: "wat".parse().ok(), ..Default::default() };
    let error = read_with(b"when,what\n1,a\n", &options).unwrap_err();
    assert!(error.contains("no column is headed \"wat\""), "{error}");
}

#[test]
fn a_squid_log_gives_each_object_its_full_size_and_origin_time() {
    let log = "10.0 300 c1 TCP_MISS/200 900 GET http://x/a - DIRECT/h text/html\n\
         11.0 2 c2 TCP_IMS_HIT/304 200 GET http://x/a - NONE/- -\n\
         12.0 50 c2 TCP_MISS/200 10 POST http://x/b - DIRECT/h -\n\
         13.0 50 c2 TCP_MISS/404 10 GET http://x/c - DIRECT/h -\n\
         10.5 1 c1 TCP_HIT/200 905 GET http://x/a - NONE/- text/html\n";
    let (trace, seen) = (load(log), each_record(log, |r| (r.size, r.fetch_time, r.time)));
    let expected =
        |seconds| (Some(900), Some(Duration::from_millis(300)), Some(Duration::from_secs(seconds)));
    assert_eq!(seen, [expected(0), expected(1), expected(1)]);
    let names: Vec<_> = trace.requests.iter().map(|r| (r.object, r.client)).collect();
    assert_eq!(names, [(0, Some(0)), (0, Some(1)), (0, Some(0))]);
    assert_eq!(
        trace.summary.to_string(),
        "3 requests read as squid, for 1 distinct key; 2 lines skipped: 1 not cacheable by method (first on line 3), \
         1 not cacheable by status (first on line 4)"
    );
}

#[test]
fn an_apache_log_may_be_common_combined_or_by_virtual_host() {
    let log = "c1 - - [17/May/2015:10:05:03 +0000] \"GET /a HTTP/1.1\" 304 -\n\
        ::1 - bo [17/May/2015:10:05:04 +0000] \"GET /a HTTP/1.1\" 200 70 \"-\" \"x [y] \\\"z\"\n\
        c1 - - [17/May/2015:10:05:05 +0000] \"\\x16\\x03\" 400 0\n\
        not a log line\n\
        site:80 c2 - - [17/May/2015:10:05:06 +0000] \"GET /q\\\" b\" 200 5\n";
    assert_eq!(requests(log), ["/a  c1", "/a 70 ::1", "site/q\\\" b 5 c2"]);
    assert_eq!(load(log).sizes, [Some(70), Some(5)]);
    assert_refused(
        format!("{log}c1 - - [17/May/2015:10:05:07 +0000] \"GET /"),
        "line 6: the file is cut off",
    );
}

#[test]
fn oracle_general_records_are_recognised_and_must_be_whole() {
    let record = |id: u64, size: u32, next: i64| {
        [&7u32.to_le_bytes()[..], &id.to_le_bytes(), &size.to_le_bytes(), &next.to_le_bytes()]
            .concat()
    };
    let bytes = [record(5, 100, 3), record(u64::MAX, 9, -1), record(5, 100, i64::MAX)].concat();
    assert_eq!(requests(&bytes), ["5 100", "18446744073709551615 9", "5 100"]);
    assert_refused(&bytes[..60], "t, record 3: the file is cut off after 12");

    let sizeless = [record(5, 0, 2), record(5, 0, -1)].concat();
    assert_eq!(requests(&sizeless), ["5", "5"]);
    assert_eq!(requests([sizeless, record(6, 9, -1)].concat()), ["6 9"], "as in libCacheSim");
}

#[test]
fn a_recording_is_read_exactly_and_a_newer_one_is_refused() {
    let rows = "time,name,face,size,fetch_time\n\
        5.000000001,/a,260,90,0.25\n5.000000003,/b,261,,\n6,/a,260,91,\n";
    let file = format!("# pitstop recording 1\n{rows}");
    let seen = each_record(&file, |r| (r.size, r.answered));
    assert_eq!(seen, [(Some(90), true), (None, false), (Some(91), true)]);
    assert_eq!(each_record(&file, |r| r.time)[1], Some(Duration::from_nanos(2)));
    assert_eq!(each_record(&file, |r| r.fetch_time)[0], Some(Duration::from_millis(250)));
    assert_eq!(
        load(&file).summary.to_string(),
        "3 requests read as recording, for 2 distinct keys"
    );
    let wider = "# pitstop recording 1\ntime,name,face,size,fetch_time,outcome,upstream,ending\n\
        5,/a,260,90,0.25,miss,262,data\n5,/b,261,,,aggregated,262,timeout\n6,/a,260,91,,hit,,data\n";
    assert_eq!(each_record(wider, |r| (r.size, r.answered)), seen);
    assert_eq!(load(wider).summary.to_string(), load(&file).summary.to_string());
    assert_refused(format!("# pitstop recording 2\n{rows}"), "use a newer Pitstop");
}

#[test]
fn compressed_traces_may_be_joined_but_not_cut_off() {
    let text: String = (0..50_000u64).map(|n| format!("{}\n", n * n % 9973)).collect();
    for packed in compressed(text.as_bytes()) {
        assert_eq!(requests(packed.repeat(2)).len(), 100_000);
        assert_refused(&packed[..packed.len() - 9], "cut off");
    }
}

#[test]
fn the_longest_window_of_zstd_is_read_and_a_longer_one_names_the_limit() {
    let frame =
        |log: u8| [&[0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, 17, 0, 0][..], b"a\n"].concat();
    assert_eq!(requests(frame(31)), ["a"]);
    assert_refused(frame(32), "limit of 2 GiB");
}

#[test]
fn lines_with_more_than_a_key_ask_for_the_column() {
    for text in ["0.5 /a\n0.7 /b\n", "l 0x10 1\ns 0x10 3\n", "1 GET a\n2 GET a 0 9\n3 PUT b 7\n"] {
        assert_refused(text, "--key-column");
    }
    assert_eq!(requests("New York\nLos Angeles\n"), ["New York", "Los Angeles"]);
    assert_warns("New York\nLos Angeles\n", "each whole line was taken as a key");
    let named = options(serde_json::json!({"format": "keys"}));
    let (keys, summary) = read_with(b"1 a\n1 a\n", &named).unwrap();
    assert_eq!((keys.len(), summary.warnings().len()), (2, 0));
}

#[test]
fn the_signs_of_a_misreading_are_warned_of() {
    assert_warns("id,what\n1,a\n2,a\n", "No key repeats, so no cache can have a hit. If \"id\"");
    assert_warns("a\n".repeat(1000), "All requests are for 1 key");
    assert_warns("time,key\n9,a\n8,a\n7,a\n", "newest first");
    assert_warns(
        "key,size\na,1\na,1,2\na,1\n",
        "1 line could not be read as csv (first on line 3)",
    );
    assert_eq!(warnings("time,key\n1,a\n3,b\n2,a\n"), [""; 0]);
}

#[test]
fn a_trace_that_expands_without_end_is_refused() {
    let line = [vec![b' '; 60_000], vec![b'\n']].concat();
    let bomb = zstd::encode_all(&line.repeat(100)[..], 1).unwrap().repeat(100);
    let source = Source::open(Cursor::new(bomb), &TraceOptions::default(), |_| false);
    let error = io::copy(&mut source.unwrap().reader, &mut io::sink()).unwrap_err();
    assert!(error.to_string().contains("expands more than 500 times"), "{error}");
}

#[test]
fn files_that_are_not_traces_are_refused_with_the_cause() {
    assert_refused("", "no requests");
    assert_refused("key,size\n", "no requests");
    assert_refused("PK\x03\x04\0\0", "zip archive");
    assert_refused("[{\"key\": 1}]\n", "one object on each line");
    assert_refused([0; 100], "neither text nor");
    assert_refused(format!("a\n{}\n", "x".repeat(70_000)), "line 2: the line is longer");
    assert_refused("key,size\na,1\nb,1.500\n", "line 3: the size \"1.500\" could have");
    assert_refused("key,size\n\"a,1\nb,2\n", "quote that opens on line 2");
    assert_refused("key,size,client\na,1,c\nb,2", "line 3: the file is cut off");
}

proptest! {
    #[test]
    fn no_text_causes_a_panic(
        start in "(|key,size,time,latency\n|# pitstop recording 1\n|url size\n|#Fields: date time cs-uri sc-status\n|key,op,op_count,host,query\n)",
        rest in "([,;\t \"#\r\n0-9a.:/\\[\\]-]|GET|200|2015-05-17|é){0,60}",
    ) {
        if let Ok((requests, summary)) = read_with((start + &rest).as_bytes(), &Default::default()) {
            prop_assert_eq!(requests.len() as u64, summary.requests);
        }
    }
}
