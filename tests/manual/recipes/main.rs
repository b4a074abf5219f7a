//! Runs the recipes of the manual as programs would: with thousands of items, and with a failure at
//! the start, the middle and the end of each stage. `build.rs` extracts the recipes from the pages.

/// Includes the text of a recipe, and the tools that its tests use.
macro_rules! recipe {
    ($name:literal) => {
        include!(concat!(env!("OUT_DIR"), "/recipes/", $name, ".rs"));

        // The doctests run the recipe's `main`. This reference keeps it from counting as dead code.
        const _: fn() = || _ = main;

        use crate::tools::*;
    };
}

mod background;
mod cancellation;
mod deadlines;
mod failures;
mod integration;
mod output;
mod pipeline;
mod pitfalls;
mod scheduling;
mod shutdown;
#[path = "../../support/mod.rs"]
mod support;
mod tools;
mod workers;

use std::fs;

#[test]
fn every_recipe_has_a_test() {
    let files = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let tests: String = files("recipes").map(|path| fs::read_to_string(path).unwrap()).collect();
    for recipe in files(concat!(env!("OUT_DIR"), "/recipes")) {
        let name = recipe.file_stem().unwrap().to_str().unwrap();
        assert!(tests.contains(&format!("recipe!(\"{name}\")")), "{name} has no test");
    }
}

#[test]
fn every_snippet_that_defines_a_function_is_a_recipe() {
    for page in ["recipes", "pitfalls"] {
        let text = fs::read_to_string(format!("../../runtime/docs/{page}.md")).unwrap();
        for code in text.split("```").skip(1).step_by(2) {
            assert!(!code.contains("fn ") || code.contains("fn main("), "no `main` in {code}");
        }
    }
}
