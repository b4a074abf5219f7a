//! Splits a Markdown page at its headings. The build script and the link test share this file.

use pulldown_cmark::{Event, Parser, Tag, TagEnd};

pub struct Section {
    /// What follows the `#` in a link to the section.
    pub anchor: String,
    pub code_blocks: Vec<String>,
}

/// Returns one section for each heading. Anything before the first heading is left out.
pub fn sections(page: &str) -> Vec<Section> {
    let mut sections: Vec<Section> = Vec::new();
    let mut text = String::new();
    for event in Parser::new(page) {
        match event {
            Event::Start(Tag::Heading { .. } | Tag::CodeBlock(_)) => text.clear(),
            Event::Text(part) | Event::Code(part) => text.push_str(&part),
            Event::End(TagEnd::Heading(_)) => {
                text.retain(|it| it.is_alphanumeric() || " -_".contains(it));
                let anchor = text.to_lowercase().replace(' ', "-");
                sections.push(Section { anchor, code_blocks: Vec::new() });
            }
            Event::End(TagEnd::CodeBlock) => {
                if let Some(section) = sections.last_mut() {
                    section.code_blocks.push(text.clone());
                }
            }
            _ => {}
        }
    }
    sections
}
