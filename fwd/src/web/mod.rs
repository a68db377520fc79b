//! The read-only HTTP server: metrics, JSON status and the dashboard, on a thread of its own.

mod history;
mod metrics;
mod peers;

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::sync::{Mutex, Semaphore, mpsc, oneshot};

use crate::control::Status;
use crate::directory::Directory;
use history::History;
use peers::Peers;
#[cfg(feature = "fuzzing")]
pub(crate) use peers::status_in;

/// A connection serves one request and is closed after this long, finished or not.
const CONNECTION_TIME: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// The page runs no script but its own and talks to no other server.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'unsafe-inline'; \
                              connect-src 'self'; img-src data:; frame-ancestors 'none'";

/// What the forwarding thread is asked.
pub(crate) enum Question {
    Status(oneshot::Sender<Status>),
    Routes(oneshot::Sender<RouteList>),
}

/// The first routes, and how many there are.
#[derive(serde::Serialize)]
pub(crate) struct RouteList {
    pub(crate) total: usize,
    pub(crate) routes: Vec<RouteRow>,
}

#[derive(serde::Serialize)]
pub(crate) struct RouteRow {
    pub(crate) prefix: String,
    pub(crate) face: u64,
    pub(crate) origin: String,
    pub(crate) cost: u64,
    pub(crate) expires_in_seconds: Option<f64>,
}

struct Site {
    questions: mpsc::Sender<Question>,
    directory: Directory,
    history: Mutex<History>,
    peers: Peers,
    on_loopback: bool,
}

/// Returns the address that it listens on.
pub(crate) fn serve(
    address: SocketAddr,
    max_connections: u64,
    questions: mpsc::Sender<Question>,
    directory: Directory,
    peers: Vec<String>,
) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let bound = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = {
        let _context = runtime.enter();
        tokio::net::TcpListener::from_std(listener)?
    };
    let (history, peers, on_loopback) =
        (Mutex::default(), Peers::new(peers), bound.ip().is_loopback());
    let site = Arc::new(Site { questions, directory, history, peers, on_loopback });
    runtime.spawn(keep_history(Arc::clone(&site)));
    let serving = accept(listener, Arc::new(Semaphore::new(max_connections as usize)), site);
    std::thread::Builder::new().name("http".to_owned()).spawn(move || runtime.block_on(serving))?;
    Ok(bound)
}

async fn keep_history(site: Arc<Site>) {
    while let Ok(status) = site.ask(Question::Status).await {
        site.history.lock().await.add(&status);
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

/// At the limit, new connections wait in the kernel's backlog.
async fn accept(listener: tokio::net::TcpListener, places: Arc<Semaphore>, site: Arc<Site>) {
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let Ok((connection, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let site = Arc::clone(&site);
        tokio::spawn(async move {
            let service = hyper::service::service_fn(|request| site.respond(request));
            let mut http = hyper::server::conn::http1::Builder::new();
            http.keep_alive(false).half_close(true).max_buf_size(MAX_REQUEST_BYTES);
            let serving = http.serve_connection(TokioIo::new(connection), service);
            let _ = tokio::time::timeout(CONNECTION_TIME, serving).await;
            drop(place);
        });
    }
}

/// A web page elsewhere can point its own host name at loopback to read this server.
fn is_loopback_name(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| !port.ends_with(']'))
        .map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

impl Site {
    async fn respond<B>(&self, request: Request<B>) -> Result<Response<String>, Infallible> {
        let host =
            request.headers().get(header::HOST).map(|host| host.to_str().unwrap_or_default());
        let page = if self.on_loopback && !host.is_none_or(is_loopback_name) {
            Err(StatusCode::MISDIRECTED_REQUEST)
        } else if [Method::GET, Method::HEAD].contains(request.method()) {
            self.page(request.uri().path()).await
        } else {
            Err(StatusCode::METHOD_NOT_ALLOWED)
        };
        let code = page.as_ref().err().copied().unwrap_or(StatusCode::OK);
        let (kind, body) = page.unwrap_or_else(|code| ("text/plain", format!("{code}\n")));
        let mut response = Response::new(body);
        *response.status_mut() = code;
        for (name, value) in [
            (header::CONTENT_TYPE, kind),
            (header::ALLOW, "GET, HEAD"),
            (header::CACHE_CONTROL, "no-store"),
            (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ] {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        Ok(response)
    }

    /// The content type and the body.
    async fn page(&self, path: &str) -> Result<(&'static str, String), StatusCode> {
        let json =
            |text: serde_json::Result<String>| ("application/json", text.unwrap_or_default());
        Ok(match path {
            "/" => ("text/html; charset=utf-8", include_str!("dashboard.html").to_owned()),
            "/dashboard.js" => {
                ("text/javascript; charset=utf-8", include_str!("dashboard.js").to_owned())
            }
            "/status" | "/status.json" => {
                json(serde_json::to_string(&self.ask(Question::Status).await?))
            }
            "/faces" | "/faces.json" => json(serde_json::to_string(&self.directory.list())),
            "/routes" => json(serde_json::to_string(&self.ask(Question::Routes).await?)),
            "/history" => json(serde_json::to_string(&*self.history.lock().await)),
            "/peers" => json(Ok(self.peers.json().await)),
            "/metrics" => {
                let text =
                    metrics::render(&self.ask(Question::Status).await?, &self.directory.list());
                ("text/plain; version=0.0.4; charset=utf-8", text)
            }
            _ => return Err(StatusCode::NOT_FOUND),
        })
    }

    async fn ask<T>(&self, question: fn(oneshot::Sender<T>) -> Question) -> Result<T, StatusCode> {
        let (answer, answered) = oneshot::channel();
        let _ = self.questions.send(question(answer)).await;
        answered.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)
    }
}
