//! A document as one page that needs nothing else.

use askama::Template;

use super::document::{Block, Document};

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    document: &'a Document,
}

pub(super) fn of(document: &Document) -> String {
    Page { document }.to_string()
}
