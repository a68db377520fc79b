//! NDNts in Chromium, over WebSocket.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::mpsc::{Receiver, channel};

use pitstop_integration_tests::{PATIENCE, Peer, Router, browser, repository, stdout_of};

/// Serves the page on a free port, and yields what it reports.
fn serve_page() -> (u16, Receiver<String>) {
    let mut bundler =
        Command::new(repository("integration-tests/interop/node_modules/.bin/esbuild"));
    bundler.arg(repository("integration-tests/interop/browser.js"));
    let script = stdout_of(bundler.args(["--bundle", "--format=esm", "--log-level=error"]));
    let (listener, (report, reports)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut connection in listener.incoming().flatten() {
            let (script, report) = (script.clone(), report.clone());
            std::thread::spawn(move || {
                let lines = BufReader::new(&connection).lines().map_while(Result::ok);
                let request = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                let path = request.first().and_then(|line| line.split(' ').nth(1)).unwrap_or("");
                path.strip_prefix("/report?").map(|said| report.send(said.to_owned()));
                let (kind, body) = match path {
                    "/page.js" => ("javascript", script.as_str()),
                    _ => ("html", "<!doctype html><script type=module src=/page.js></script>"),
                };
                let _ = write!(
                    connection,
                    "HTTP/1.0 200 OK\r\nContent-Type: text/{kind}\r\n\r\n{body}"
                );
            });
        }
    });
    (port, reports)
}

#[test]
#[ignore = "needs Chromium and .ci/interop-setup"]
fn ndnts_in_a_browser_fetches_and_only_a_page_of_this_machine_manages() {
    let router = Router::with_config("listen: {websocket: 0, unix: sock}");
    let (_producer, (port, reports)) = (router.produce("/a --size 8000"), serve_page());
    let open = |host| browser::start(&format!("http://{host}:{port}/?router={}", router.uri("ws")));

    let own_page = open("localhost");
    assert_eq!(reports.recv_timeout(PATIENCE).unwrap(), "bytes=8000&manages=true");
    assert_eq!(Peer::app(&router).fetch("/page/1").data().content, b"from the page");
    drop(own_page);

    let _foreign_page = open(browser::ELSEWHERE);
    assert_eq!(reports.recv_timeout(PATIENCE).unwrap(), "bytes=8000&manages=false");
    assert!(router.drops("scope") > 0);
}
