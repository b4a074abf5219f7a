//! Checks what the editor offers at the cursor, which is written `▮`.

use std::collections::BTreeSet;

use crate::editor::Editor;

const PRELUDE: &str = "
use concurrent_block::{concurrent, race};
struct Item { size: usize }
impl Item { fn read(&self) -> std::io::Result<usize> { Ok(self.size) } }
fn save(item: &Item) -> std::io::Result<usize> { item.read() }
fn run(items: &[Item], first: &Item) -> std::io::Result<()> {
";

/// The names that the editor offers in `code`, which is a statement of `run`.
fn offered(code: &str) -> BTreeSet<String> {
    let mut editor = Editor::shared();
    let cursor = editor.set_text_with_cursor(&format!("{PRELUDE}{code};\nOk(())\n}}"));
    let answer = editor.ask("completion", cursor);
    let items = answer["items"].as_array().into_iter().flatten();
    items.map(|item| item["filterText"].as_str().unwrap().to_owned()).collect()
}

/// Asserts that each of the `cases` offers all the `wanted` names.
fn assert_offered(wanted: &[&str], cases: impl IntoIterator<Item = impl AsRef<str>>) {
    let mut faults = Vec::new();
    for case in cases {
        let names = offered(case.as_ref());
        let missing: Vec<_> = wanted.iter().filter(|it| !names.contains(**it)).collect();
        if !missing.is_empty() {
            faults.push(format!("{:?} lacks {missing:?}", case.as_ref()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_value_has_the_same_methods_as_in_plain_code() {
    for body in [
        "item.▮",
        "item.re▮",
        "save(item).▮",
        "save(item)?.▮",
        "save(item)?; item.▮\nsave(item)?;",
        "let size = save(item)?; size.▮;",
    ] {
        let in_block = offered(&format!("concurrent!(for item in items {{ {body} }})"));
        let in_plain_code = offered(&format!("for item in items {{ {body} }}"));
        let differences: Vec<&String> = in_block.symmetric_difference(&in_plain_code).collect();
        assert!(!in_plain_code.is_empty(), "{body}");
        assert!(differences.is_empty(), "{body}: {differences:?}");
    }
}

#[test]
fn only_the_variables_of_the_expansion_are_offered_beside_the_users_names() {
    let plain = "for item in items { let size = save(item)?; save(▮)?; }";
    let in_plain_code = offered(plain);
    let in_block = offered(&format!("concurrent!({plain})"));
    // rust-analyzer lists every variable in scope, whatever its hygiene.
    let others = in_block.difference(&in_plain_code).filter(|name| !name.starts_with("__cb_"));
    assert!(in_block.contains("size"));
    assert_eq!(others.collect::<Vec<&String>>(), [] as [&String; 0]);
}

/// Places where an expression is missing or half typed.
const GAPS: [&str; 25] = [
    "let x = ▮;",
    "let x = ▮",
    "let x = si▮;",
    "let x = 1 + ▮;",
    "let x = 1 + ▮",
    "let x = size == ▮ && true;",
    "let x = &▮;",
    "let x = !▮;",
    "let x = (1, ▮);",
    "if ▮ {}",
    "if size > ▮ {}",
    "if let Some(x) = ▮ {}",
    "while ▮ {}",
    "match ▮ {}",
    "match size { 0 => ▮, _ => {} }",
    "for x in ▮ {}",
    "save(▮)?;",
    "Item { size: ▮ };",
    "return ▮;",
    "▮",
    "drop(size); ▮",
    "if size > 0 {} ▮ if size > 1 {}",
    "\n▮\nsave(item)?;",
    "\nsi▮\nsave(item)?;",
    "\n▮\nlet x = 1;",
];

/// Asserts that each of the `blocks` offers the variables that the `plain` code offers. The plain
/// code sets the standard, because rust-analyzer itself misses a `let` just before some gaps.
fn assert_same_variables(plain: &str, blocks: &[String]) {
    let in_plain_code = offered(plain);
    assert!(in_plain_code.contains("first"), "{plain}");
    let mut variables = vec!["first", "item", "name", "size"];
    variables.retain(|name| in_plain_code.contains(*name));
    assert_offered(&variables, blocks);
}

#[test]
fn a_loops_variables_are_offered_wherever_an_expression_is_missing() {
    for gap in GAPS {
        for body in [
            format!("let name = 0; let size = item.size; {gap}"),
            format!("let name = 0; let size = save(item)?; {gap}"),
            format!("let name = 0; let size = save(item)?; {gap}\nOk(size)"),
            format!("let size = item.size; if size == 0 {{ continue; }} {gap}\nsave(item)?;"),
        ] {
            let plain = format!("for item in items {{ {body} }}");
            assert_same_variables(&plain, &[format!("concurrent!({plain})")]);
        }
    }
}

#[test]
fn a_tasks_variables_are_offered_wherever_an_expression_is_missing() {
    for gap in GAPS {
        let body = format!("{{ let name = 0; let size = save(first)?; {gap}\nOk(size) }}");
        let blocks = [
            format!("concurrent!(Ok(save(first)?), {body})"),
            format!("race!(move || {body}, save(first))"),
            format!("concurrent!(for item in items {{ save(item) }}, in_order = |sizes| {body})"),
        ];
        assert_same_variables(&body, &blocks);
    }
}

#[test]
fn the_functions_variables_are_offered_between_the_tasks() {
    assert_offered(
        &["items", "first"],
        [
            "concurrent!(▮)",
            "concurrent!(save(first), ▮)",
            "concurrent!(▮, save(first))",
            "concurrent!(save(▮))",
            "concurrent!(i▮)",
            "concurrent!(for item in ▮)",
            "concurrent!(for item in ▮ { save(item)?; })",
            "concurrent!(limit = ▮, for item in items { save(item)?; })",
            "concurrent!(limit = 1 + ▮, for item in items { save(item)?; })",
        ],
    );
}

#[test]
fn an_options_name_is_offered_after_its_first_letters() {
    for (option, block) in [
        ("limit", "concurrent!(l▮)"),
        ("limit", "concurrent!(li▮, for item in items { save(item)?; })"),
        ("limit", "concurrent!(li▮ for item in items { save(item)?; })"),
        ("timeout", "race!(limit = 2, ti▮\n for item in items { save(item) })"),
        ("on_error", "concurrent!(save(first), on_▮)"),
        ("in_order", "concurrent!(for item in items { save(item)?; }, in▮)"),
        ("as_completed", "concurrent!(for item in items { save(item)?; }, as▮)"),
    ] {
        assert_offered(&[option], [block]);
    }
}

#[test]
fn an_option_is_not_offered_where_it_is_not_allowed() {
    for (option, block) in [
        ("in_order", "race!(for item in items { save(item) }, i▮)"),
        ("limit", "concurrent!(for item in items { li▮ })"),
    ] {
        let names = offered(block);
        assert!(names.contains("items") && !names.contains(option), "{block}");
    }
}
