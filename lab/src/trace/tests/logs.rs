use serde_json::json;

use super::*;

const REQUEST: &str = "\"GET /a HTTP/1.1\" 200 70";
const TIME: &str = "[17/May/2015:10:05:03 +0000]";

#[test]
fn a_common_log_may_have_a_prefix_a_site_or_more_fields() {
    for (before, between, expected) in [
        ("192.0.2.1 - MISS", " ", "/a 70 192.0.2.1"),
        ("192.0.2.1 - Jo Bloggs", "", "/a 70 192.0.2.1"),
        ("c.example.net - -", "", "/a 70 c.example.net"),
        ("192.0.2.1, 192.0.2.9 - -", "", "/a 70 192.0.2.1"),
        ("May 17 10:05:03 web1 nginx[12]: 192.0.2.1 - -", "", "/a 70 192.0.2.1"),
        ("<190>1 2015-05-17T10:05:03Z web1 nginx - - - ::1 - -", "", "/a 70 ::1"),
        ("WWW.example.org 192.0.2.1 - -", "", "www.example.org/a 70 192.0.2.1"),
        ("localhost:443 192.0.2.1 - bo", "", "localhost/a 70 192.0.2.1"),
        ("May 17 10:05:03 w httpd: a.example 192.0.2.1 - -", "", "a.example/a 70 192.0.2.1"),
        ("192.0.2.1 a.example -", "", "a.example/a 70 192.0.2.1"),
        ("192.0.2.1 - -", "a.example ", "a.example/a 70 192.0.2.1"),
        ("192.0.2.1 - -", "\"a.example\" ", "a.example/a 70 192.0.2.1"),
        ("192.0.2.1 - -", "(0 s) [x] ", "/a 70 192.0.2.1"),
    ] {
        let line = format!("{before} {TIME} {between}{REQUEST} \"-\" \"x (y, z)\" 0.1\n");
        assert_eq!(requests(&line), [expected], "{line}");
    }
}

#[test]
fn a_site_that_may_be_missed_is_warned_of() {
    let line = |before: &str, after: &str| format!("{before} - - {TIME} {REQUEST}{after}\n");
    assert_warns(line("192.0.2.7 192.0.2.1", ""), "two addresses");
    let by_address = line("a.example 192.0.2.1", "") + &line("192.0.2.7 192.0.2.1", "");
    assert_eq!(requests(by_address)[1], "192.0.2.7/a 70 192.0.2.1");

    let log =
        ["a", "b"].map(|site| line("c1", &format!(" \"-\" \"x, y\" {site}.example"))).concat();
    assert_warns(&log, "--host-column");
    let named = options(json!({"key_column": 6, "status_column": 7, "host_column": 11}));
    assert_eq!(read_with(log.as_bytes(), &named).unwrap().0, ["a.example/a", "b.example/a"]);
}

#[test]
fn haproxy_gives_the_time_of_its_servers_and_not_of_its_cache() {
    let line = |prefix: &str, server: &str, rest: &str| {
        format!("{prefix}192.0.2.1:5000 [01/Mar/2024:10:00:00.250] fe be/{server} {rest}\n")
    };
    let tail = "- - ---- 1/1/0/1/0 0/0";
    let log =
        line(
            "Mar  1 10:00:00 lb haproxy[1]: ",
            "s1",
            &format!("0/0/0/6/7 200 900 {tail} {REQUEST}"),
        ) + &line("", "<CACHE>", &format!("0/0/0/0/0 200 905 {tail} {{h}} \"GET /a HTTP/1.1\""))
            + &line("", "<NOSRV>", &format!("-1/-1/-1/-1/0 -1 0 {tail} \"<BADREQ>\""));
    assert_eq!(requests(&log), ["/a 900 192.0.2.1"; 2]);
    assert_eq!(each_record(&log, |r| r.fetch_time), [Some(Duration::from_millis(7)); 2]);
    assert_warns(&log, "captured headers");
}

#[test]
fn squid_may_come_through_syslog_and_may_have_cut_its_queries() {
    let line = "1.0 5 c1 TCP_MISS/200 9 GET http://x/s? - DIRECT/h -\n";
    assert_eq!(requests(format!("Mar  1 10:00:00 p squid[3]: {line}")), ["http://x/s? 9 c1"]);
    assert_warns(line, "1 request with the query cut");
}

#[test]
fn a_w3c_log_is_read_by_its_latest_fields() {
    let log = "#Software: Microsoft Internet Information Services 10.0\n\
        #Fields: date time cs-method cs-uri-stem cs-uri-query c-ip sc-status sc-bytes time-taken\n\
        2024-03-01 23:59:59 GET /i id=1 c1 200 1000 15\n\
        2024-03-02 00:00:01 GET /i id=2 c1 304 90 1\n\
        2024-03-02 00:00:01 POST /i - c1 200 5 1\n\
        2024-03-02 00:00:01 GET /gone - c1 404 5 1\n\
        #Date: 2024-03-02 00:00:02\n\
        #Fields: date time c-ip sc-status cs-uri-stem cs-uri-query cs-method sc-bytes time-taken\n\
        2024-03-02 00:00:03 c2 200 /i id=1 GET 1000 20\n";
    let expected = ["/i?id=1 1000 c1", "/i?id=2  c1", "/i?id=1 1000 c2"];
    assert_eq!(requests(log), expected);
    assert_eq!(read_with(log.as_bytes(), &options(json!({"format": "csv"}))).unwrap().0, expected);
    let millis = |span: Option<Duration>| span.map(|span| span.as_millis());
    let times = each_record(log, |r| (millis(r.time), millis(r.fetch_time)));
    assert_eq!(times, [(Some(0), Some(15)), (Some(2000), None), (Some(4000), Some(20))]);
    assert_eq!(warnings(log), [""; 0]);
    assert_warns(log.split_once('\n').unwrap().1, "read in milliseconds");
}

#[test]
fn cloudfront_has_tabs_seconds_and_a_site() {
    let log = "#Version: 1.0\n#Fields: x-edge-location cs(Host) cs-uri-stem cs(Cookie) time-taken\n\
        A\ta.example\t/m\t\t2\n";
    assert_eq!(requests(log), ["a.example/m"]);
    assert_eq!(each_record(log, |r| r.fetch_time), [Some(Duration::from_secs(2))]);
}

#[test]
fn the_json_of_nginx_caddy_and_traefik_needs_no_flags() {
    for line in [
        json!({"msec": "1700000000.5", "remote_addr": "c1", "request": "GET /a?q HTTP/1.1",
            "status": "200", "body_bytes_sent": "70", "bytes_sent": "99", "host": "x.example",
            "request_time": "0.3", "upstream_response_time": "0.1, 0.25"}),
        json!({"time_iso8601": "2024-03-01T10:00:00+00:00", "remote_addr": "c1", "uri": "/b",
            "request_uri": "/a?q", "args": "q", "request_method": "GET", "status": 200,
            "bytes_sent": 70, "http_host": "x.example", "request_time": 0.25}),
        json!({"ts": 1.5, "logger": "http.log.access", "duration": 0.25, "size": 70, "status": 200,
            "user_id": "", "request": {"remote_ip": "p", "client_ip": "c1", "method": "GET",
            "host": "x.example", "uri": "/a?q", "headers": {"Accept": ["*/*"]}}}),
        json!({"ClientHost": "c1", "DownstreamContentSize": 70, "DownstreamStatus": 200,
            "Duration": 250_000_000, "RequestHost": "x.example", "RequestMethod": "GET",
            "RequestPath": "/a?q", "StartUTC": "2024-03-01T10:00:00.1Z", "RequestCount": 9}),
    ] {
        let good = format!("{line}\n");
        let log =
            [good.replace("GET", "POST"), good.replace("200", "404"), good.repeat(2)].concat();
        assert_eq!(requests(&log), ["x.example/a?q 70 c1"; 2], "{line}");
        let seen = each_record(&log, |r| (r.time.is_some(), r.fetch_time));
        assert_eq!(seen[0], (true, Some(Duration::from_millis(250))), "{line}");
        assert_eq!(warnings(&log), [""; 0], "{line}");
    }
}

#[test]
fn other_json_is_read_by_dotted_paths_and_numbers_keep_their_digits() {
    let log = "{\"a\": {\"b\": 18446744073709551617, \"n\": [5]}}\nnoise\n{\"a\": {\"b\": \"\\u00e9\"}}\n";
    assert_refused(log, "[\"a.b\", \"a.n\"] is headed key");
    let paths = options(json!({"key_column": "a.b", "size_column": "a.n"}));
    assert_eq!(read_with(log.as_bytes(), &paths).unwrap().0, ["18446744073709551617 5", "é"]);
    assert_refused("{\"key\": 1}\n{\"key\": ", "line 2: the file is cut off");
}

#[test]
fn twitter_s_reads_count_and_its_keys_may_have_commas() {
    let rows = "0,a,b,3,0,7,get,0\n0,a,b,3,50,7,set,60\n1,a,b,3,50,8,gets,0\n";
    assert_eq!(requests(rows), ["a,b  7", "a,b 50 8"]);
}

/// A method, a path, a status and a size.
type Exchange = (&'static str, String, u16, u32);

fn exchange() -> impl Strategy<Value = Exchange> {
    let method = prop::sample::select(&["GET", "GET", "POST"][..]);
    (method, "/[a-c,;é]{1,2}", prop::sample::select(&[200, 200, 304, 404][..]), 1..9999u32)
}

proptest! {
    #[test]
    fn the_same_exchanges_give_the_same_requests_in_every_log(
        mut exchanges in prop::collection::vec(exchange(), 0..20),
    ) {
        exchanges.push(("GET", "/z".into(), 200, 1));
        let log = |header: &str, line: fn(&Exchange) -> String| {
            requests(exchanges.iter().map(line).fold(header.to_owned(), |all, it| all + &it + "\n"))
        };
        let squid = log("", |(m, p, s, n)| format!("1.0 5 c TCP_MISS/{s} {n} {m} {p} - DIRECT/h -"));
        for other in [
            log("", |(m, p, s, n)| format!("May  1 10:00:00 w nginx: c - - {TIME} \"{m} {p}\" {s} {n}")),
            log("", |(m, p, s, n)| format!("c:1 {TIME} f b/s 0/0/0/1/1 {s} {n} - - \"{m} {p}\"")),
            log("#Fields: c-ip cs-method cs-uri sc-status sc-bytes\n", |(m, p, s, n)| format!("c {m} {p} {s} {n}")),
            log("client,method,url,status,size\n", |(m, p, s, n)| format!("c,{m},\"{p}\",{s},{n}")),
            log("", |(m, p, s, n)| json!({"ip": "c", "method": m, "url": p, "status": s, "size": n}).to_string()),
            log("", |(m, p, s, n)| {
                let operation = if *m == "GET" && *s != 404 { "get" } else { "set" };
                format!("0,{p},2,{},c,{operation},0", if *s == 304 { 0 } else { *n })
            }),
        ] {
            prop_assert_eq!(&other, &squid);
        }
    }
}
