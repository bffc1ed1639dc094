//! As much of HTTP/1.1 as a scraper and a health check need: one request for each connection.

use std::{
    io::{self, Read, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use crate::failure::Failure;

const MAX_CLIENTS: usize = 64;
const MAX_REQUEST: usize = 16 << 10;
/// For the request, and again for each write of the response.
const PATIENCE: Duration = Duration::from_secs(2);
const TEXT: &str = "text/plain; charset=utf-8";

pub(super) struct Page {
    /// With its reason, as in `200 OK`.
    pub(super) status: &'static str,
    pub(super) content_type: &'static str,
    pub(super) body: String,
}

impl Page {
    pub(super) fn plain(status: &'static str, line: &str) -> Self {
        Self { status, content_type: TEXT, body: format!("{line}\n") }
    }
}

/// Serves what `page` gives for a path, for as long as the process lives.
pub(super) fn start(
    listener: TcpListener,
    page: impl Fn(&str) -> Page + Send + Sync + 'static,
) -> Result<(), Failure> {
    let page = Arc::new(page);
    let accept = move || {
        for client in listener.incoming() {
            match client {
                Ok(client) if Arc::strong_count(&page) > MAX_CLIENTS => drop(respond(
                    client,
                    &Page::plain("503 Service Unavailable", "too many clients"),
                    true,
                )),
                Ok(client) => {
                    let page = page.clone();
                    drop(thread::Builder::new().spawn(move || exchange(client, &*page)));
                }
                Err(_) => thread::sleep(Duration::from_millis(20)),
            }
        }
    };
    thread::Builder::new()
        .name("metrics".into())
        .spawn(accept)
        .map(drop)
        .map_err(Failure::environment)
}

fn exchange(mut client: TcpStream, page: &dyn Fn(&str) -> Page) -> io::Result<()> {
    let (mut bytes, mut length, started) = (vec![0; MAX_REQUEST], 0, Instant::now());
    loop {
        client.set_read_timeout(Some(PATIENCE.saturating_sub(started.elapsed())))?;
        let count = client.read(&mut bytes[length..])?;
        length += count;
        let mut headers = [httparse::EMPTY_HEADER; 128];
        let mut request = httparse::Request::new(&mut headers);
        let page = match (request.parse(&bytes[..length]), request.method) {
            (Ok(httparse::Status::Partial), _) if count > 0 && length < MAX_REQUEST => continue,
            (Ok(httparse::Status::Complete(_)), Some("GET" | "HEAD")) => {
                page(request.path.and_then(|path| path.split('?').next()).unwrap_or_default())
            }
            (Ok(httparse::Status::Complete(_)), _) => {
                Page::plain("405 Method Not Allowed", "only GET and HEAD are served")
            }
            _ => Page::plain("400 Bad Request", "this is no HTTP request of up to 16 KiB"),
        };
        return respond(client, &page, request.method != Some("HEAD"));
    }
}

fn respond(
    mut client: TcpStream,
    Page { status, content_type, body }: &Page,
    with_body: bool,
) -> io::Result<()> {
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
        body.len()
    );
    client.set_write_timeout(Some(PATIENCE))?;
    client.write_all((head + if with_body { body } else { "" }).as_bytes())
}
