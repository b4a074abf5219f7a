//! The names of the options, and their likely misspellings.

use proc_macro2::Ident;

/// Each option, and a value to show in messages.
pub(crate) const OPTIONS: [(&str, &str); 10] = [
    ("error", "std::io::Error"),
    ("limit", "8"),
    ("on_error", "collect"),
    ("in_order", "|results| …"),
    ("as_completed", "|results| …"),
    ("buffer", "16"),
    ("timeout", "Duration::from_secs(5)"),
    ("cancel", "&token"),
    ("stack_size", "8 << 20"),
    ("pool", "&POOL"),
];

/// Whether `name` is the name of an option, or a likely typo for such a name.
pub(crate) fn resembles(name: &Ident) -> bool {
    nearest(name)
        .is_some_and(|option| edit_distance(&name.to_string(), option) <= option.len().div_ceil(4))
}

/// Returns the option that is spelt most like `name`, if at least about half of the letters agree.
pub(crate) fn nearest(name: &Ident) -> Option<&'static str> {
    let name = name.to_string().to_lowercase();
    let (edits, option) =
        OPTIONS.iter().map(|(option, _)| (edit_distance(&name, option), *option)).min()?;
    (edits <= name.len().max(option.len()) / 2).then_some(option)
}

/// The number of characters to insert, delete or replace to turn `from` into `to`.
fn edit_distance(from: &str, to: &str) -> usize {
    let mut above: Vec<usize> = (0..=to.chars().count()).collect();
    for old in from.chars() {
        let mut row = vec![above[0] + 1];
        for (column, new) in to.chars().enumerate() {
            let replace = above[column] + usize::from(old != new);
            row.push(replace.min(above[column + 1] + 1).min(row[column] + 1));
        }
        above = row;
    }
    above[above.len() - 1]
}
