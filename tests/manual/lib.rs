//! Runs the Rust snippets of the README and the manual as doctests, and checks what
//! they say of the repository.

#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../../README.md")]
    mod readme {}
    #[doc = include_str!("../../runtime/README.md")]
    mod package_readme {}
    #[doc = include_str!("../../docs/design.md")]
    mod design {}
    #[doc = include_str!("../../runtime/docs/from-go.md")]
    mod from_go {}
    #[doc = include_str!("../../docs/guarantees.md")]
    mod guarantees {}
    #[doc = include_str!("../../docs/performance.md")]
    mod performance {}
    #[doc = include_str!("../../runtime/docs/pitfalls.md")]
    mod pitfalls {}
    #[doc = include_str!("../../runtime/docs/recipes.md")]
    mod recipes {}
    #[doc = include_str!("../../runtime/docs/advanced.md")]
    mod advanced {}
}

#[cfg(test)]
mod links;
#[cfg(test)]
mod sections;

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    const README: &str = include_str!("../../README.md");

    pub(crate) fn files_under(directory: &Path) -> Vec<PathBuf> {
        let paths = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
        paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
    }

    /// The pages that ship with the crate, and those that are only in the repository.
    pub(crate) fn pages() -> Vec<PathBuf> {
        [files_under(Path::new("../../runtime/docs")), files_under(Path::new("../../docs"))]
            .concat()
    }

    #[test]
    fn every_page_is_tested_and_listed() {
        for page in pages() {
            let page = page.strip_prefix("../..").unwrap().to_str().unwrap().replace('\\', "/");
            assert!(include_str!("lib.rs").contains(&page) && README.contains(&page), "{page}");
        }
    }

    #[test]
    fn the_example_that_the_readme_runs_exists() {
        let name = README.lines().find_map(|line| line.strip_prefix("cargo run --example "));
        assert!(Path::new(&format!("../../examples/{}.rs", name.unwrap())).is_file());
    }

    #[test]
    fn the_recipe_for_standard_input_reads_batches_as_the_example_does() {
        let batches = |text: &'static str| {
            text.split_once("fn batches(").unwrap().1.split_once("\n}").unwrap().0
        };
        assert_eq!(
            batches(include_str!("../../runtime/docs/recipes.md")),
            batches(include_str!("../../examples/check_numbers.rs")),
        );
    }

    /// A folder, how a path to one of its modules starts, and those modules in layers from the top.
    const LAYERS: [(&str, &[&str], &str); 3] = [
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
        ("macros/src", &["crate::"], "tests / expand / rewrite / check / parse / syntax mistakes"),
    ];

    #[test]
    fn a_module_imports_only_from_the_layers_below_it() {
        for (folder, starts, layers) in LAYERS {
            let root = Path::new("../..").join(folder);
            let depth = |module: &str| {
                layers.split('/').position(|layer| layer.split(' ').any(|name| name == module))
            };
            let faces = [root.join("lib.rs"), root.join("mod.rs")];
            for file in files_under(&root).into_iter().filter(|file| !faces.contains(file)) {
                let top = Path::new(file.strip_prefix(&root).unwrap().iter().next().unwrap());
                let name = top.file_stem().unwrap().to_str().unwrap();
                let own = depth(name);
                let text = fs::read_to_string(&file).unwrap();
                let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
                let paths =
                    code.flat_map(|line| starts.iter().flat_map(|it| line.split(it).skip(1)));
                for path in paths {
                    let module = path.split(|c: char| !c.is_alphanumeric() && c != '_').next();
                    let other = depth(module.unwrap());
                    let is_allowed = module == Some(name) || other.is_none() || other > own;
                    assert!(own.is_some() && is_allowed, "{file:?}: {path}");
                }
            }
        }
    }

    #[test]
    fn every_test_named_beside_a_guarantee_exists() {
        let roots = ["../../tests", "../../runtime/model", "../../macros/src"];
        let files = roots.into_iter().flat_map(|root| files_under(Path::new(root)));
        let sources =
            files.filter(|file| file.extension().is_some_and(|extension| extension == "rs"));
        let code: String = sources.map(|file| fs::read_to_string(file).unwrap()).collect();
        let quoted = include_str!("../../docs/guarantees.md").split('`').skip(1).step_by(2);
        let is_test = |text: &&str| text.matches('_').count() >= 3 && !text.contains(' ');
        let names: Vec<&str> = quoted.filter(is_test).collect();
        assert!(!names.is_empty());
        for name in names {
            assert!(code.contains(&format!("fn {name}()")), "{name}");
        }
    }
}
