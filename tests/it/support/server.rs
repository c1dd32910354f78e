//! Servers on loopback: one that answers as a test tells it to, a small FTP server, and nginx.

use super::commands::BackgroundCommand;
use super::machine::wait_until;
use super::tree::Tree;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

const NGINX_CONF: &str = "
daemon off;
master_process off;
pid @ROOT@/nginx.pid;
events {}
http {
    access_log @ROOT@/access.log;
    client_body_temp_path @ROOT@/nginx-client_body;
    proxy_temp_path @ROOT@/nginx-proxy;
    fastcgi_temp_path @ROOT@/nginx-fastcgi;
    uwsgi_temp_path @ROOT@/nginx-uwsgi;
    scgi_temp_path @ROOT@/nginx-scgi;
    server {
        listen 127.0.0.1:%port% %listen_options%;
        root @ROOT@/www;
        dav_methods PUT;
        create_full_put_path on;
        client_max_body_size 0;
        %directives%
    }
}";

pub struct HttpServer {
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

pub struct HttpRequest {
    pub path: String,
    /// All its lines, in lower case.
    pub head: String,
    pub body: Vec<u8>,
    /// How many came before it.
    pub number: usize,
}

pub fn reply(status: u32, headers: &str, body: &[u8]) -> Vec<u8> {
    reply_of_length(body.len(), status, headers, body)
}

/// A success that promises `length` bytes, and ends after `body`.
pub fn cut_reply(length: usize, body: &[u8]) -> Vec<u8> {
    reply_of_length(length, 200, "", body)
}

fn reply_of_length(length: usize, status: u32, headers: &str, body: &[u8]) -> Vec<u8> {
    let headers = format!("Connection: close\r\nContent-Length: {length}\r\n{headers}");
    let head = format!("HTTP/1.1 {status} X\r\n{headers}\r\n");
    [head.as_bytes(), body].concat()
}

/// Serves each connection in a thread of its own. Returns the port.
fn listen(serve: impl Fn(TcpStream) + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let serve = Arc::new(serve);

    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let serve = serve.clone();
            std::thread::spawn(move || serve(stream));
        }
    });
    port
}

fn read_body(reader: impl Read, head: &str) -> Vec<u8> {
    let mut lines = head.lines();
    let length = lines.find_map(|line| line.strip_prefix("content-length: "));
    let length = length.map_or(0, |digits| digits.parse().unwrap());

    let mut body = Vec::new();
    let _ = reader.take(length).read_to_end(&mut body);
    body
}

fn free_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}

impl HttpServer {
    pub fn new(answer: impl Fn(&HttpRequest) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let requests = Arc::new(Mutex::new(Vec::new()));
        let seen = requests.clone();
        let port = listen(move |mut stream| {
            let mut reader = BufReader::new(&stream);
            let lines: Vec<String> = (&mut reader)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let Some(path) = lines.first().and_then(|line| line.split(' ').nth(1)) else {
                return;
            };
            let head = lines.join("\n").to_lowercase();
            let body = read_body(reader, &head);

            let mut seen = seen.lock().unwrap();
            let request = HttpRequest {
                path: path.into(),
                head,
                body,
                number: seen.len(),
            };
            seen.push(request.head.clone());
            drop(seen);
            let _ = stream.write_all(&answer(&request));
        });
        Self {
            url: format!("http://127.0.0.1:{port}"),
            requests,
        }
    }

    pub fn of_files(files: Vec<(String, Vec<u8>)>) -> Self {
        Self::new(
            move |request| match files.iter().find(|(path, _)| *path == request.path) {
                Some((_, body)) => reply(200, "", body),
                None => reply(404, "", b""),
            },
        )
    }

    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

/// Serves one file under every name. Returns its URL.
pub fn ftp(body: Vec<u8>) -> String {
    let port = listen(move |mut control| {
        let data = TcpListener::bind("127.0.0.1:0").unwrap();
        control.write_all(b"220 ready\r\n").unwrap();
        for line in BufReader::new(control.try_clone().unwrap())
            .lines()
            .map_while(Result::ok)
        {
            let answer = match line.split(' ').next().unwrap() {
                "USER" => "230 in".into(),
                "PWD" => "257 \"/\"".into(),
                "EPSV" => format!("229 passive (|||{}|)", data.local_addr().unwrap().port()),
                "SIZE" => format!("213 {}", body.len()),
                "RETR" => {
                    control.write_all(b"150 sending\r\n").unwrap();
                    data.accept().unwrap().0.write_all(&body).unwrap();
                    "226 sent".into()
                }
                _ => "250 fine".to_owned(),
            };
            let _ = control.write_all(format!("{answer}\r\n").as_bytes());
        }
    });
    format!("ftp://127.0.0.1:{port}")
}

/// A real server program, until it is dropped.
pub struct Daemon {
    pub port: u16,
    _process: BackgroundCommand,
}

impl Daemon {
    /// `@PORT@` in the shell command stands for a free port.
    pub fn start(tree: &Tree, command: &str) -> Self {
        let port = free_port();
        let script = tree.fill(command).replace("@PORT@", &port.to_string());
        let process = tree.spawn(tree.command("/bin/sh").args(["-ec", &script]));

        wait_until(command, || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self {
            port,
            _process: process,
        }
    }

    /// Serves `../www`, and takes PUT.
    pub fn nginx(tree: &Tree, listen_options: &str, directives: &str) -> Self {
        let conf = NGINX_CONF
            .replace("%listen_options%", listen_options)
            .replace("%directives%", directives);
        tree.write("../nginx.in", &conf);

        let script = "
            mkdir -p ../www
            sed s/%port%/@PORT@/ ../nginx.in >../nginx.conf
            exec nginx -e stderr -c @ROOT@/nginx.conf";
        Self::start(tree, script)
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }
}
