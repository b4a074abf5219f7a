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

    use walkdir::WalkDir;

    const README: &str = include_str!("../../README.md");

    /// The pages that ship with the crate, and those that are only in the repository.
    pub(crate) fn pages() -> Vec<PathBuf> {
        let pages = ["../../runtime/docs", "../../docs"].map(|it| WalkDir::new(it).min_depth(1));
        pages.into_iter().flatten().map(|page| page.unwrap().into_path()).collect()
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

    #[test]
    fn every_test_named_beside_a_guarantee_exists() {
        let roots = ["../../tests", "../../runtime/model", "../../macros/src"];
        let files = roots.into_iter().flat_map(WalkDir::new).map(|it| it.unwrap().into_path());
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
