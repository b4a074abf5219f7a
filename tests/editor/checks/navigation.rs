//! Compares the editor's answers about the code in `blocks.rs` with its answers about plain code.

use serde_json::Value;

use crate::editor::{Editor, Position};

const BLOCKS: &str = include_str!("../blocks.rs");
const PLAIN_MARK: &str = "// plain:";
const KEYWORDS: [&str; 7] = ["continue", "for", "if", "in", "let", "match", "move"];

fn plain_code(blocks: &str) -> String {
    let lines = blocks.lines().map(|line| line.split_once(PLAIN_MARK).map_or(line, |it| it.1));
    lines.collect::<Vec<&str>>().join("\n")
}

/// The lines inside blocks that are the same in the plain code, with their numbers.
fn compared_lines() -> Vec<(usize, &'static str)> {
    let mut is_inside = false;
    let mut lines = Vec::new();
    for (number, line) in BLOCKS.lines().enumerate() {
        if line.contains("concurrent!(") || line.contains("race!(") {
            is_inside = true;
        } else if line.starts_with("    )") {
            is_inside = false;
        } else if is_inside && !line.contains(PLAIN_MARK) {
            lines.push((number, line));
        }
    }
    lines
}

/// The positions at which `find` reports a column.
fn positions(find: fn(&str) -> Vec<usize>) -> Vec<Position> {
    let in_line =
        |(line, text)| find(text).into_iter().map(move |column| Position { line, column });
    compared_lines().into_iter().flat_map(in_line).collect()
}

/// The start of each name. Of the words in a string, only a `{name}` counts.
fn names(line: &str) -> Vec<usize> {
    let is_in_word = |it: char| it.is_alphanumeric() || it == '_';
    let is_name = |&column: &usize| {
        let (before, rest) = line.split_at(column);
        let word = rest.split(|it| !is_in_word(it)).next().unwrap();
        let is_text = before.matches('"').count() % 2 == 1 && !before.ends_with('{');
        word.starts_with(char::is_alphabetic)
            && !before.ends_with(is_in_word)
            && !is_text
            && !KEYWORDS.contains(&word)
    };
    (0..line.len()).filter(is_name).collect()
}

/// The start of each variable that a `let` or a `for` declares.
fn variables(line: &str) -> Vec<usize> {
    let is_declared = |&column: &usize| {
        let (before, rest) = line.split_at(column);
        (before.ends_with("let ") || before.ends_with("for "))
            && rest.starts_with(char::is_lowercase)
    };
    names(line).into_iter().filter(is_declared).collect()
}

/// The columns after each `(` and `,` of a call, where an editor asks for parameter help.
fn arguments(line: &str) -> Vec<usize> {
    let mut open_calls: Vec<bool> = Vec::new();
    let mut columns = Vec::new();
    for (column, character) in line.char_indices() {
        match character {
            '(' => open_calls.push(line[..column].ends_with(char::is_alphanumeric)),
            ')' => drop(open_calls.pop()),
            _ => {}
        }
        if matches!(character, '(' | ',') && open_calls.last() == Some(&true) {
            columns.push(column + 1);
        }
    }
    columns
}

/// Removes the two differences that are expected.
fn comparable(mut answer: Value) -> Value {
    // A loop's variable becomes a closure's parameter, whose hover does not start with `let`.
    if let Some(Value::String(hover)) = answer.pointer_mut("/contents/value") {
        *hover = hover.trim_start_matches("let ").to_owned();
    }
    // A rename says which version of the file it is for.
    if let Some(version) = answer.pointer_mut("/documentChanges/0/textDocument/version") {
        *version = Value::Null;
    }
    answer
}

fn assert_same_as_plain_code(feature: &str, positions: &[Position]) {
    let mut editor = Editor::shared();
    let [in_blocks, in_plain_code] = [BLOCKS, &plain_code(BLOCKS)].map(|text| {
        editor.set_text(text);
        positions.iter().map(|at| comparable(editor.ask(feature, *at))).collect::<Vec<Value>>()
    });
    assert!(!positions.is_empty());

    let mut differences = 0;
    for ((at, actual), expected) in positions.iter().zip(in_blocks).zip(in_plain_code) {
        let (before, after) = BLOCKS.lines().nth(at.line).unwrap().split_at(at.column);
        let place = format!("blocks.rs:{}: {}▮{after}", at.line + 1, before.trim_start());
        // Two empty answers would be equal, but would prove nothing.
        let is_empty = expected.is_null() || expected.as_array().is_some_and(Vec::is_empty);
        assert!(!is_empty, "{place}\nplain code has no {feature}");
        if actual != expected {
            differences += 1;
            println!("{place}\n  plain: {:.400}", expected.to_string());
            println!("  block: {:.400}", actual.to_string());
        }
    }
    assert!(differences == 0, "{differences} of {} answers differ", positions.len());
}

#[test]
fn each_name_has_the_same_definition() {
    assert_same_as_plain_code("definition", &positions(names));
}

#[test]
fn each_name_has_the_same_hover() {
    assert_same_as_plain_code("hover", &positions(names));
}

#[test]
fn each_call_has_the_same_parameter_help() {
    assert_same_as_plain_code("signatureHelp", &positions(arguments));
}

#[test]
fn each_variable_is_renamed_in_the_same_places() {
    assert_same_as_plain_code("rename", &positions(variables));
}

#[test]
fn a_call_that_is_being_typed_has_parameter_help() {
    let mut editor = Editor::shared();
    // The first line lacks its `;`, and the second lacks a name.
    for typed in ["let size = record(save(▮))", "drop(save(▮)); item.;"] {
        let at = editor.set_text_with_cursor(&BLOCKS.replacen(
            "println!(\"{} has {size} bytes\", item.name.trim());",
            typed,
            1,
        ));
        let help = editor.ask("signatureHelp", at);
        assert!(help["signatures"][0]["label"].as_str().unwrap().starts_with("fn save("), "{help}");
    }
}

#[test]
fn valid_blocks_have_no_diagnostics() {
    let mut editor = Editor::shared();
    editor.set_text(BLOCKS);
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
}

#[test]
fn a_wrong_argument_has_the_same_diagnostic() {
    let mistaken = BLOCKS.replace("save(item)", "save(true)");
    let mut editor = Editor::shared();
    let [in_blocks, in_plain_code] = [&mistaken, &plain_code(&mistaken)].map(|text| {
        editor.set_text(text);
        let mut diagnostics = editor.diagnostics();
        diagnostics.retain(|it| it["message"] == "expected &Item, found bool");
        diagnostics.sort_by_key(|it| it["range"]["start"]["line"].as_u64());
        diagnostics
    });
    assert_eq!(in_plain_code.len(), mistaken.matches("save(true)").count());
    assert_eq!(in_blocks, in_plain_code);
}
