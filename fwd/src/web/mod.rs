//! The read-only HTTP server: metrics, JSON status and the dashboard, on a thread of its own.

mod metrics;

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::sync::{Semaphore, mpsc, oneshot};

use crate::control::Status;
use crate::directory::Directory;

/// A connection serves one request and is closed after this long, finished or not.
const CONNECTION_TIME: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// The page runs no script but its own and talks to no other server.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'unsafe-inline'; \
                              connect-src 'self'; img-src data:; frame-ancestors 'none'";

/// Asks the forwarding thread for its status.
pub(crate) type StatusRequests = mpsc::Sender<oneshot::Sender<Status>>;

#[derive(Clone)]
struct Site {
    status: StatusRequests,
    directory: Directory,
    on_loopback: bool,
}

/// Returns the address that it listens on.
pub(crate) fn serve(
    address: SocketAddr,
    max_connections: u64,
    status: StatusRequests,
    directory: Directory,
) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let bound = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = {
        let _context = runtime.enter();
        tokio::net::TcpListener::from_std(listener)?
    };
    let site = Site { status, directory, on_loopback: bound.ip().is_loopback() };
    let serving = accept(listener, Arc::new(Semaphore::new(max_connections as usize)), site);
    std::thread::Builder::new().name("http".to_owned()).spawn(move || runtime.block_on(serving))?;
    Ok(bound)
}

/// At the limit, new connections wait in the kernel's backlog.
async fn accept(listener: tokio::net::TcpListener, places: Arc<Semaphore>, site: Site) {
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let Ok((connection, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let site = site.clone();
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
            "/status" | "/status.json" => json(serde_json::to_string(&self.status().await?)),
            "/faces" | "/faces.json" => json(serde_json::to_string(&self.directory.list())),
            "/metrics" => {
                let text = metrics::render(&self.status().await?, &self.directory.list());
                ("text/plain; version=0.0.4; charset=utf-8", text)
            }
            _ => return Err(StatusCode::NOT_FOUND),
        })
    }

    async fn status(&self) -> Result<Status, StatusCode> {
        let (answer, status) = oneshot::channel();
        let _ = self.status.send(answer).await;
        status.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)
    }
}
