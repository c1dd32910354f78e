//! Servers on loopback: one that answers as a test tells it to, a small FTP server, and the real nginx.

use super::tree::Running;
use super::{Tree, wait_until};
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct Server {
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

pub struct Request {
    pub path: String,
    /// All its lines, in lower case.
    pub head: String,
    /// How many came before it.
    pub number: usize,
}

pub fn reply(status: u32, headers: &str, body: &[u8]) -> Vec<u8> {
    let length = if headers.contains("Content-Length") {
        String::new()
    } else {
        format!("Content-Length: {}\r\n", body.len())
    };
    [
        format!("HTTP/1.1 {status} X\r\nConnection: close\r\n{length}{headers}\r\n").as_bytes(),
        body,
    ]
    .concat()
}

fn listen(serve: impl Fn(TcpStream) + Send + Sync + 'static) -> u16 {
    let (listener, serve) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(serve));
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for (stream, serve) in listener
            .incoming()
            .flatten()
            .map(|stream| (stream, serve.clone()))
        {
            std::thread::spawn(move || serve(stream));
        }
    });
    port
}

impl Server {
    pub fn new(answer: impl Fn(&Request) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let requests = Arc::new(Mutex::new(Vec::new()));
        let seen = requests.clone();
        let port = listen(move |mut stream| {
            let lines: Vec<String> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let Some(path) = lines.first().and_then(|line| line.split(' ').nth(1)) else {
                return;
            };
            let mut seen = seen.lock().unwrap();
            let request = Request {
                path: path.into(),
                head: lines.join("\n").to_lowercase(),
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
        Self::new(move |request| {
            files
                .iter()
                .find(|(path, _)| *path == request.path)
                .map_or(reply(404, "", b""), |(_, body)| reply(200, "", body))
        })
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
    _process: Running,
}

impl Daemon {
    /// `@PORT@` in the shell command stands for a free port.
    pub fn start(tree: &Tree, command: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let process = tree.spawn(tree.command("/bin/sh").args([
            "-ec",
            &tree.fill(command).replace("@PORT@", &port.to_string()),
        ]));
        wait_until(command, || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self {
            port,
            _process: process,
        }
    }

    /// Serves `../www`, and takes PUT.
    pub fn nginx(tree: &Tree, listen_options: &str, directives: &str) -> Self {
        let temporary: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path @ROOT@/nginx-{kind};"))
            .concat();
        let server = format!(
            "listen 127.0.0.1:PORT {listen_options}; root @ROOT@/www; dav_methods PUT; create_full_put_path on; client_max_body_size 0;"
        );
        let http =
            format!("access_log @ROOT@/access.log; {temporary} server {{ {server} {directives} }}");
        tree.write(
            "../nginx.in",
            &format!("daemon off; master_process off; pid @ROOT@/nginx.pid; events {{}} http {{ {http} }}"),
        );
        Self::start(
            tree,
            "mkdir -p ../www; sed s/PORT/@PORT@/ ../nginx.in >../nginx.conf; exec nginx -e stderr -c @ROOT@/nginx.conf",
        )
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }
}
