//! A connection to a rust-analyzer process.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

/// How long the server may take to build the macros and load the project.
const TIME_TO_START: Duration = Duration::from_secs(300);
const TIME_TO_ANSWER: Duration = Duration::from_secs(120);

/// The URI of an absolute Unix path.
pub fn uri(path: &Path) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/');
    format!("file://{}", utf8_percent_encode(path.to_str().unwrap(), ESCAPED))
}

/// The process exits by itself when the tests end, because its input is then closed.
pub struct Server {
    process: Child,
    input: ChildStdin,
    output: Receiver<Message>,
    last_id: i32,
}

impl Server {
    /// Starts the server, and waits until it has loaded the package in `project`.
    pub fn start(project: &Path) -> Self {
        let mut process = Command::new("rust-analyzer")
            .current_dir(project)
            .env("CARGO_TARGET_DIR", project.join("target"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(project.join("server.log")).unwrap())
            .spawn()
            .expect("rust-analyzer must be on the PATH; `.ci/run editor` installs it");
        let input = process.stdin.take().unwrap();
        let mut stdout = BufReader::new(process.stdout.take().unwrap());
        // Reading on another thread lets every wait have a time limit.
        let (sender, output) = mpsc::channel();
        thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut stdout) {
                let _ = sender.send(message);
            }
        });

        let mut server = Self { process, input, output, last_id: 0 };
        let settings = json!({
            "rootUri": uri(project),
            "capabilities": { "experimental": { "serverStatusNotification": true } },
            "initializationOptions": { "checkOnSave": false, "cachePriming": { "enable": false } },
        });
        server.request("initialize", &settings);
        server.notify("initialized", json!({}));
        server.wait_until_loaded();
        server
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    pub fn request(&mut self, method: &str, params: &Value) -> Value {
        // The server abandons a request if it applies a change meanwhile.
        const ABANDONED: [i32; 2] =
            [ErrorCode::ContentModified as i32, ErrorCode::ServerCancelled as i32];
        let deadline = Instant::now() + TIME_TO_ANSWER;
        loop {
            self.last_id += 1;
            self.send(Request::new(self.last_id.into(), method.to_owned(), params).into());
            match self.response(deadline).response_result {
                Ok(answer) => return answer,
                Err(error) if ABANDONED.contains(&error.code) => {}
                Err(error) => panic!("{method} {params}: {}", error.message),
            }
        }
    }

    fn wait_until_loaded(&mut self) {
        let deadline = Instant::now() + TIME_TO_START;
        loop {
            let Message::Notification(it) = self.receive(deadline) else { continue };
            if it.method == "experimental/serverStatus" && it.params["quiescent"] == true {
                assert_eq!(it.params["health"], "ok", "{}", it.params["message"]);
                return;
            }
        }
    }

    fn response(&mut self, deadline: Instant) -> Response {
        loop {
            if let Message::Response(response) = self.receive(deadline) {
                return response;
            }
        }
    }

    fn send(&mut self, message: Message) {
        message.write(&mut self.input).expect("rust-analyzer has exited; see server.log");
    }

    fn receive(&mut self, deadline: Instant) -> Message {
        let time_left = deadline.checked_duration_since(Instant::now());
        time_left.and_then(|time| self.output.recv_timeout(time).ok()).unwrap_or_else(|| {
            let _ = self.process.kill();
            panic!("rust-analyzer has exited or does not answer; see server.log");
        })
    }
}
