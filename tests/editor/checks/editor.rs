//! An editor with one open file, in a package that depends on concurrent-block.

use std::fs;
use std::path::Path;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use crate::server::{Server, uri};

/// A place in the open file. Both numbers start at 0, and the file is ASCII.
#[derive(Clone, Copy)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

pub struct Editor {
    server: Server,
    file: String,
    version: u32,
}

impl Editor {
    /// The tests take turns with one editor, because the server is slow to start.
    pub fn shared() -> MutexGuard<'static, Self> {
        static EDITOR: LazyLock<Mutex<Editor>> = LazyLock::new(|| Mutex::new(Editor::start()));
        EDITOR.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start() -> Self {
        let repository = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap();
        let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("editor");
        let manifest = format!(
            "package = {{ name = 'user', edition = '2024' }}\n\
             workspace = {{}}\n\
             lib.path = 'lib.rs'\n\
             dependencies.concurrent-block.path = '{}'\n",
            repository.join("runtime").display(),
        );
        fs::create_dir_all(&project).unwrap();
        fs::write(project.join("Cargo.toml"), manifest).unwrap();
        fs::write(project.join("lib.rs"), "").unwrap();
        fs::copy(repository.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
        println!("the project and server.log are in {}", project.display());

        let mut server = Server::start(&project);
        let file = uri(&project.join("lib.rs"));
        let document = json!({ "uri": file, "languageId": "rust", "version": 0, "text": "" });
        server.notify("textDocument/didOpen", json!({ "textDocument": document }));
        Self { server, file, version: 0 }
    }

    pub fn set_text(&mut self, text: &str) {
        self.version += 1;
        let change = json!({
            "textDocument": { "uri": self.file, "version": self.version },
            "contentChanges": [{ "text": text }],
        });
        self.server.notify("textDocument/didChange", change);
    }

    /// Sets the text without its `▮`, and returns the position of that cursor.
    pub fn set_text_with_cursor(&mut self, text: &str) -> Position {
        let (before, after) = text.split_once('▮').unwrap();
        self.set_text(&format!("{before}{after}"));
        let column = before.rsplit('\n').next().unwrap().len();
        Position { line: before.matches('\n').count(), column }
    }

    /// Sends the request `textDocument/{feature}` for a position.
    pub fn ask(&mut self, feature: &str, at: Position) -> Value {
        let params = json!({
            "textDocument": { "uri": self.file },
            "position": { "line": at.line, "character": at.column },
            // Only `rename` reads this.
            "newName": "renamed",
        });
        self.server.request(&format!("textDocument/{feature}"), &params)
    }

    /// The errors and warnings that rust-analyzer finds by itself, without the compiler.
    pub fn diagnostics(&mut self) -> Vec<Value> {
        let params = json!({ "textDocument": { "uri": self.file } });
        let report = self.server.request("textDocument/diagnostic", &params);
        report["items"].as_array().unwrap().clone()
    }
}
