//! What a document holds, whatever its format. Every string in it is plain text.

use super::chart::Chart;

pub(super) struct Document {
    pub(super) title: String,
    pub(super) chapters: Vec<Chapter>,
}

pub(super) struct Chapter {
    pub(super) title: String,
    /// The sentence that comes first.
    pub(super) answer: String,
    /// Whether that is good news; `None` if it is neither.
    pub(super) pass: Option<bool>,
    pub(super) blocks: Vec<Block>,
}

pub(super) enum Block {
    Heading(String),
    Text(String),
    List(Vec<String>),
    /// A few values with their names, to be seen at a glance.
    Figures(Vec<(String, String)>),
    Charts(Vec<Chart>),
    Table(Table),
    Code(String),
}

#[derive(Default)]
pub(super) struct Table {
    /// Empty for a list of names and values.
    pub(super) headings: Vec<String>,
    /// The columns that hold numbers.
    pub(super) numbers: std::ops::Range<usize>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    /// All but the first column hold numbers.
    pub(super) fn new<const N: usize>(
        headings: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        Self {
            headings: headings.map(String::from).into(),
            numbers: 1..N,
            rows: rows.into_iter().map(Vec::from).collect(),
        }
    }

    /// Those that have a value.
    pub(super) fn of_pairs<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Self {
        Self {
            rows: pairs
                .into_iter()
                .filter_map(|(name, value)| Some(vec![name.into(), value?]))
                .collect(),
            ..Self::default()
        }
    }

    pub(super) fn numbers_in(self, numbers: std::ops::Range<usize>) -> Self {
        Self { numbers, ..self }
    }

    pub(super) fn is_number(&self, column: &usize) -> bool {
        self.numbers.contains(column)
    }
}

impl Chapter {
    pub(super) fn new(title: String, answer: String, pass: Option<bool>) -> Self {
        Self { title, answer, pass, blocks: Vec::new() }
    }

    /// Leaves out what is empty, and the heading if all is.
    pub(super) fn section(&mut self, heading: &str, blocks: impl IntoIterator<Item = Block>) {
        let mut blocks = blocks.into_iter().filter(|block| !block.is_empty()).peekable();
        self.blocks.extend(
            (blocks.peek().is_some() && !heading.is_empty())
                .then(|| Block::Heading(heading.into())),
        );
        self.blocks.extend(blocks);
    }
}

impl Block {
    pub(super) fn charts(charts: impl IntoIterator<Item = Option<Chart>>) -> Self {
        Self::Charts(charts.into_iter().flatten().collect())
    }

    fn is_empty(&self) -> bool {
        match self {
            Self::Heading(text) | Self::Text(text) | Self::Code(text) => text.is_empty(),
            Self::List(items) => items.is_empty(),
            Self::Figures(figures) => figures.is_empty(),
            Self::Charts(charts) => charts.is_empty(),
            Self::Table(table) => table.rows.is_empty(),
        }
    }
}

impl Document {
    /// With several chapters, a chart's name starts with its chapter's number.
    pub(super) fn new(title: String, mut chapters: Vec<Chapter>) -> Self {
        let several = chapters.len() > 1;
        for (number, chapter) in chapters.iter_mut().enumerate().filter(|_| several) {
            for block in &mut chapter.blocks {
                if let Block::Charts(charts) = block {
                    charts
                        .iter_mut()
                        .for_each(|chart| chart.name = format!("{number}-{}", chart.name));
                }
            }
        }
        Self { title, chapters }
    }

    pub(super) fn charts(&self) -> impl Iterator<Item = &Chart> {
        let blocks = self.chapters.iter().flat_map(|chapter| &chapter.blocks);
        blocks.flat_map(|block| if let Block::Charts(charts) = block { &charts[..] } else { &[] })
    }
}
