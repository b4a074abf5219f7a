//! The modules of both crates form layers, so that they never import each other in a circle.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

/// A folder, how a path to one of its modules starts, and those modules in layers from the top.
const LAYERS: [(&str, &[&str], &str); 4] = [
    (
        "runtime/src",
        &["crate::"],
        "manual macros / expansion / loops / block / threads cancel / sync unwind",
    ),
    (
        "runtime/src/loops",
        &["super::", "loops::"],
        "results / stream / scheduler / iterators / backoff",
    ),
    (
        "runtime/src/cancel",
        &["super::"],
        "block_token / functions / token / hook / current / deadline / tree / node / reason",
    ),
    ("macros/src", &["crate::"], "tests / expand / rewrite / check / parse / syntax mistakes"),
];

#[test]
fn a_module_imports_only_from_the_layers_below_it() {
    for (folder, starts, layers) in LAYERS {
        let root = Path::new(folder);
        let depth = |module: &str| {
            layers.split('/').position(|layer| layer.split_whitespace().any(|name| name == module))
        };
        let faces = [root.join("lib.rs"), root.join("mod.rs")];
        let paths = WalkDir::new(root).into_iter().map(|entry| entry.unwrap().into_path());
        for file in paths.filter(|path| path.is_file() && !faces.contains(path)) {
            let top = Path::new(file.strip_prefix(root).unwrap().iter().next().unwrap());
            let name = top.file_stem().unwrap().to_str().unwrap();
            let own = depth(name);
            let text = fs::read_to_string(&file).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            let paths = code.flat_map(|line| starts.iter().flat_map(|it| line.split(it).skip(1)));
            for path in paths {
                // A list in braces can name several modules.
                let count = if path.starts_with('{') { usize::MAX } else { 1 };
                for module in path.split(|c: char| !c.is_alphanumeric() && c != '_').take(count) {
                    let other = depth(module);
                    let is_allowed = module == name || other.is_none() || other > own;
                    assert!(own.is_some() && is_allowed, "{file:?}: {path}");
                }
            }
        }
    }
}
