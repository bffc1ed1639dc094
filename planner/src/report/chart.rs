//! Drawing a chart as SVG.

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::axis::{Axis, Scale};

const WIDTH: u32 = 500;
const INK: RGBColor = RGBColor(0x1C, 0x24, 0x30);
const GREY: RGBColor = RGBColor(0x56, 0x60, 0x72);
const GRID: RGBColor = RGBColor(0xE3, 0xE7, 0xED);
/// Okabe and Ito's, which stay apart for the colour-blind.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 0x72, 0xB2),
    RGBColor(0xE6, 0x9F, 0),
    RGBColor(0, 0x9E, 0x73),
    RGBColor(0xD5, 0x5E, 0),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0x56, 0xB4, 0xE9),
];
/// What a character of a label takes, in pixels. The reader's font is not known.
const LETTER: i32 = 7;
const LONGEST_LABEL: usize = 30;
/// A line of more points has no dots.
const DOTTED: usize = 40;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) struct Chart {
    /// Of its file.
    pub(super) name: String,
    pub(super) title: String,
    content: Content,
}

enum Content {
    Lines(Lines),
    /// With the unit.
    Bars(Vec<Bar>, String),
}

pub(super) struct Lines {
    /// Each with its caption.
    pub(super) x: (Scale, &'static str),
    pub(super) y: (Scale, &'static str),
    pub(super) lines: Vec<(String, Vec<(f64, f64)>)>,
    /// Places on the x axis, with their names.
    pub(super) marks: Vec<(f64, String)>,
    /// The x axis reaches at least this far.
    pub(super) reach: f64,
}

pub(super) struct Bar {
    pub(super) name: String,
    pub(super) value: f64,
    pub(super) label: String,
    /// It is of something that went wrong.
    pub(super) bad: bool,
}

impl Chart {
    /// `None` if no line has a point.
    pub(super) fn of_lines(name: &str, title: &str, mut lines: Lines) -> Option<Self> {
        // A scale of factors has no place for zero.
        lines.lines.iter_mut().for_each(|(_, points)| {
            points.retain(|point| lines.y.0 != Scale::Latency || point.1 > 0.0)
        });
        lines.lines.retain(|(_, points)| !points.is_empty());
        (!lines.lines.is_empty()).then(|| Self {
            name: name.into(),
            title: title.into(),
            content: Content::Lines(lines),
        })
    }

    pub(super) fn of_bars(
        name: &str,
        title: &str,
        unit: &str,
        bars: impl IntoIterator<Item = Bar>,
    ) -> Option<Self> {
        let bars = Vec::from_iter(bars);
        (!bars.is_empty()).then(|| Self {
            name: name.into(),
            title: title.into(),
            content: Content::Bars(bars, unit.into()),
        })
    }

    pub(super) fn svg(&self) -> String {
        let height = match &self.content {
            Content::Lines(_) => 310,
            Content::Bars(bars, _) => 80 + 24 * bars.len() as u32,
        };
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area())
            .expect("a string takes all that is drawn");
        svg
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        area.fill(&WHITE)?;
        area.draw_text(
            &label(&self.title, 60),
            &at_left(("sans-serif", 19, FontStyle::Bold).into_font().color(&INK)),
            (0, 12),
        )?;
        match &self.content {
            Content::Lines(lines) => lines.draw(area),
            Content::Bars(bars, unit) => draw_bars(area, bars, unit),
        }?;
        area.present()
    }
}

fn font() -> TextStyle<'static> {
    ("sans-serif", 16).into_font().color(&GREY)
}

fn at_left(style: TextStyle<'_>) -> TextStyle<'_> {
    style.pos(Pos::new(HPos::Left, VPos::Center))
}

/// XML has no way to write most control characters.
fn label(text: &str, room: usize) -> String {
    let legible = text.chars().map(|character| {
        if character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}') {
            ' '
        } else {
            character
        }
    });
    if text.chars().count() > room {
        legible.take(room - 1).chain(['…']).collect()
    } else {
        legible.collect()
    }
}

fn width(label: &str) -> i32 {
    LETTER * label.chars().count() as i32
}

impl Lines {
    fn draw(&self, area: &Area<'_>) -> Drawn {
        let top = self.draw_legend(area)?;
        let points = || self.lines.iter().flat_map(|(_, points)| points);
        let x = Axis::spanning(
            self.x.0,
            points()
                .map(|point| point.0)
                .chain(self.marks.iter().map(|mark| mark.0))
                .chain([self.reach]),
        );
        let y = Axis::spanning(self.y.0, points().map(|point| point.1));
        let ([bottom, ceiling], middle) = (y.ends(), x.ends()[1] / 2.0);
        let mut chart = ChartBuilder::on(area)
            .margin_top(top + 30)
            .margin_left(4)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID)
            .axis_style(GREY)
            .label_style(font())
            .x_desc(self.x.1)
            .y_desc(self.y.1)
            .draw()?;
        for (place, name) in &self.marks {
            chart.draw_series(DashedLineSeries::new(
                [(*place, bottom), (*place, ceiling)],
                4,
                4,
                GREY.into(),
            ))?;
            let side = if *place > middle { HPos::Right } else { HPos::Left };
            chart.draw_series([EmptyElement::at((*place, ceiling))
                + Text::new(name.clone(), (0, -9), font().pos(Pos::new(side, VPos::Center)))])?;
        }
        for (index, (_, points)) in self.lines.iter().enumerate() {
            // Lines often coincide, so the first is the widest, and shows beneath the others.
            let style = COLOURS[index % COLOURS.len()]
                .filled()
                .stroke_width(if index == 0 && self.y.0 == Scale::Linear { 4 } else { 2 });
            chart.draw_series(
                LineSeries::new(points.iter().copied(), style)
                    .point_size(if points.len() <= DOTTED { 3 } else { 0 }),
            )?;
        }
        Ok(())
    }

    /// Gives the height of its last row.
    fn draw_legend(&self, area: &Area<'_>) -> Result<i32, DrawingAreaErrorKind<std::io::Error>> {
        let (mut x, mut y) = (0, 36);
        for (index, (name, _)) in self.lines.iter().enumerate() {
            let name = label(name, LONGEST_LABEL);
            if x + 22 + width(&name) > WIDTH as i32 {
                (x, y) = (0, y + 18);
            }
            area.draw(&Rectangle::new(
                [(x, y - 2), (x + 16, y + 2)],
                COLOURS[index % COLOURS.len()].filled(),
            ))?;
            area.draw_text(&name, &at_left(font()), (x + 21, y))?;
            x += 34 + width(&name);
        }
        Ok(y)
    }
}

fn draw_bars(area: &Area<'_>, bars: &[Bar], unit: &str) -> Drawn {
    let names: Vec<_> = bars.iter().map(|bar| label(&bar.name, LONGEST_LABEL)).collect();
    let left = names
        .iter()
        .map(|name| width(name) * if name.contains('_') { 6 } else { 5 } / 5)
        .max()
        .unwrap_or(0)
        + 20;
    let right = bars.iter().map(|bar| width(&bar.label)).max().unwrap_or(0) + 16;
    let (x, y) = (
        Axis::spanning(Scale::Linear, bars.iter().map(|bar| bar.value)),
        Axis::of_names(names.into_iter()),
    );
    let mut chart = ChartBuilder::on(area)
        .margin_top(32)
        .margin_right(right)
        .x_label_area_size(42)
        .y_label_area_size(left)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .bold_line_style(GRID)
        .axis_style(GREY)
        .label_style(font())
        .x_desc(unit)
        .draw()?;
    for (row, bar) in (0..).map(f64::from).zip(bars) {
        chart.draw_series([Rectangle::new(
            [(0.0, row - 0.33), (bar.value, row + 0.33)],
            COLOURS[if bar.bad { 3 } else { 0 }].filled(),
        )])?;
        chart.draw_series([EmptyElement::at((bar.value, row))
            + Text::new(bar.label.clone(), (6, 0), at_left(font().color(&INK)))])?;
    }
    Ok(())
}
