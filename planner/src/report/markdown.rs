//! A document as CommonMark, with GitHub's tables.

use super::{
    CHARTS,
    document::{Block, Document, Table},
};

pub(super) fn of(document: &Document) -> String {
    let chapters = document.chapters.iter().flat_map(|chapter| {
        [format!("# {}", text(&chapter.title)), format!("**{}**", text(&chapter.answer))]
            .into_iter()
            .chain(chapter.blocks.iter().map(block))
    });
    chapters.collect::<Vec<_>>().join("\n\n") + "\n"
}

fn block(block: &Block) -> String {
    let lines = |lines: Vec<String>| lines.join("\n");
    match block {
        Block::Heading(heading) => format!("## {}", text(heading)),
        Block::Text(words) => text(words),
        Block::List(items) => lines(items.iter().map(|item| format!("- {}", text(item))).collect()),
        Block::Figures(figures) => lines(
            figures
                .iter()
                .map(|(name, value)| format!("- {}: {}", text(name), text(value)))
                .collect(),
        ),
        Block::Charts(charts) => lines(
            charts
                .iter()
                .map(|chart| format!("![{}]({CHARTS}/{}.svg)", text(&chart.title), chart.name))
                .collect(),
        ),
        Block::Table(content) => lines(table(content)),
        Block::Code(code) => {
            let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
            format!("{0}\n{1}\n{0}", "`".repeat(longest.max(2) + 1), code.trim_end())
        }
    }
}

fn table(table: &Table) -> Vec<String> {
    let row = |cells: &[String]| {
        format!("| {} |", cells.iter().map(|cell| text(cell)).collect::<Vec<_>>().join(" | "))
    };
    let mut headings = table.headings.clone();
    headings.resize(table.rows[0].len(), String::new());
    let rule: String = (0..headings.len())
        .map(|column| if table.is_number(&column) { "---:|" } else { "---|" })
        .collect();
    [row(&headings), format!("|{rule}")]
        .into_iter()
        .chain(table.rows.iter().map(|cells| row(cells)))
        .collect()
}

/// On one line, with nothing left that could be markup or a link.
fn text(plain: &str) -> String {
    let (plain, mut escaped) = (plain.trim(), String::new());
    for (at, character) in plain.char_indices() {
        let (before, after) = plain.split_at(at);
        let opens_a_block = before.bytes().all(|byte| byte.is_ascii_digit())
            && (after.starts_with(". ")
                || after.starts_with(") ")
                || at == 0 && "+-=".contains(character));
        if opens_a_block
            || "\\`*_[]<>|~&#$@".contains(character)
            || after.starts_with("://")
            || character == '.' && before.ends_with("www")
        {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() { ' ' } else { character });
    }
    escaped
}
