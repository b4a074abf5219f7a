//! Copies each recipe from the manual into a file of its own, so that the tests in `recipes` can
//! compile the text that readers see.
//!
//! A recipe is a code block that defines `main` and at least one other function. Its file is named
//! after its page and heading. The second recipe under a heading gets the suffix `-2`.

mod sections;

use std::path::Path;
use std::{env, fs, io};

const PAGES: [&str; 3] = ["docs/recipes.md", "docs/pitfalls.md", "src/macros.rs"];

fn main() -> io::Result<()> {
    let out = Path::new(&env::var_os("OUT_DIR").unwrap()).join("recipes");
    // A recipe that has been renamed must not leave its old file behind.
    if out.exists() {
        fs::remove_dir_all(&out)?;
    }
    fs::create_dir(&out)?;

    for page in PAGES {
        let path = Path::new("../../runtime").join(page);
        println!("cargo::rerun-if-changed={}", path.display());
        let stem = path.file_stem().unwrap().to_string_lossy();
        for section in sections::sections(&markdown_of(&path)?) {
            let recipes = section.code_blocks.iter().filter(|code| is_recipe(code));
            for (index, code) in recipes.enumerate() {
                let suffix = if index == 0 { String::new() } else { format!("-{}", index + 1) };
                fs::write(out.join(format!("{stem}.{}{suffix}.rs", section.anchor)), code)?;
            }
        }
    }
    Ok(())
}

/// Returns the text of a Markdown file, or the doc comments of a Rust file.
fn markdown_of(path: &Path) -> io::Result<String> {
    let text = fs::read_to_string(path)?;
    if path.extension().is_some_and(|extension| extension == "md") {
        return Ok(text);
    }
    let comments = text.lines().filter_map(|line| line.strip_prefix("///"));
    Ok(comments.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect())
}

fn is_recipe(code: &str) -> bool {
    code.contains("fn main(") && code.matches("fn ").count() > 1
}
