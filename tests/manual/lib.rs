//! Runs the Rust snippets of the README and the manual as doctests, and checks what
//! they say of the repository.

#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../../README.md")]
    mod readme {}
    #[doc = include_str!("../../docs/design.md")]
    mod design {}
    #[doc = include_str!("../../docs/from-go.md")]
    mod from_go {}
    #[doc = include_str!("../../docs/guarantees.md")]
    mod guarantees {}
    #[doc = include_str!("../../docs/performance.md")]
    mod performance {}
    #[doc = include_str!("../../docs/recipes.md")]
    mod recipes {}
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    const README: &str = include_str!("../../README.md");

    fn files_under(directory: &Path) -> Vec<PathBuf> {
        let paths = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
        paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
    }

    #[test]
    fn every_page_is_tested_and_listed() {
        for page in files_under(Path::new("../../docs")) {
            let page = format!("docs/{}", page.file_name().unwrap().to_str().unwrap());
            assert!(include_str!("lib.rs").contains(&page) && README.contains(&page), "{page}");
        }
    }

    #[test]
    fn the_readme_opens_with_the_first_example() {
        assert!(README.contains(include_str!("../../examples/first_error.rs")));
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
