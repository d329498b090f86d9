//! Draws the README's picture from the cells of a real screen.

use std::fmt::Write;

use ratatui::buffer::Cell;
use ratatui::style::Color;

use super::current::assert_current;
use super::*;

const CELL_WIDTH: usize = 8;
const CELL_HEIGHT: usize = 17;
const MARGIN: usize = 8;
const BACKGROUND: &str = "#1c1f26";

fn color_of(cell: &Cell) -> &'static str {
    match cell.fg {
        Color::Cyan => "#5fc7d6",
        Color::Green => "#8fce6f",
        Color::Red => "#f2777a",
        Color::Magenta => "#d692e0",
        _ if cell.modifier.contains(Modifier::DIM) => "#8a909c",
        _ => "#dde1e8",
    }
}

/// Bars and rules become rectangles, since fonts draw them in different sizes: the top, height and width in the cell.
fn shape_of(cell: &Cell) -> Option<(usize, usize, usize)> {
    Some(match cell.symbol().chars().next()? {
        bar @ '▁'..='█' => {
            let height = 2 * (bar as usize - '▁' as usize + 1);
            (CELL_HEIGHT - height, height, CELL_WIDTH - 1)
        }
        '─' => (8, 1, CELL_WIDTH),
        '━' => (8, 2, CELL_WIDTH),
        '┃' => (0, CELL_HEIGHT, 3),
        _ => return None,
    })
}

fn put_rectangle(svg: &mut String, [x, y, width, height]: [usize; 4], color: &str) {
    writeln!(svg, r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{color}"/>"#).unwrap();
}

/// `cells` have one style, and are all text or all the same shape.
fn put_run(svg: &mut String, cells: &[Cell], x: usize, y: usize) {
    let (first, width) = (&cells[0], cells.len() * CELL_WIDTH);
    let mut color = color_of(first);
    if let Some((top, height, own_width)) = shape_of(first) {
        return put_rectangle(svg, [x, y + top, width - CELL_WIDTH + own_width, height], color);
    }
    if first.modifier.contains(Modifier::REVERSED) {
        put_rectangle(svg, [x, y, width, CELL_HEIGHT], color);
        color = BACKGROUND;
    }
    if first.modifier.contains(Modifier::UNDERLINED) {
        put_rectangle(svg, [x, y + CELL_HEIGHT - 1, width, 1], color);
    }
    let text = String::from_iter(cells.iter().map(Cell::symbol));
    if !text.trim().is_empty() {
        let weight = if first.modifier.contains(Modifier::BOLD) { r#" font-weight="bold""# } else { "" };
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace(' ', "\u{a0}");
        writeln!(svg, r#"<text x="{x}" y="{}" textLength="{width}" fill="{color}"{weight}>{text}</text>"#, y + 13)
            .unwrap();
    }
}

fn svg_of(buffer: &Buffer) -> String {
    let columns = usize::from(buffer.area.width);
    let (width, height) =
        (columns * CELL_WIDTH + 2 * MARGIN, usize::from(buffer.area.height) * CELL_HEIGHT + 2 * MARGIN);
    let font = r#"font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="13.3""#;
    let mut svg =
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" {font}>"#) + "\n";
    put_rectangle(&mut svg, [0, 0, width, height], BACKGROUND);
    for (row, line) in buffer.content.chunks(columns).enumerate() {
        let mut x = MARGIN;
        for run in line.chunk_by(|one, next| (one.style(), shape_of(one)) == (next.style(), shape_of(next))) {
            put_run(&mut svg, run, x, MARGIN + row * CELL_HEIGHT);
            x += run.len() * CELL_WIDTH;
        }
    }
    svg + "</svg>\n"
}

#[test]
fn the_picture_in_the_readme_is_current() {
    let mut session = Session::start(&[INCIDENT]);
    assert_current("docs/browse.svg", svg_of(session.resize(104, 32).keys(":102\n\tjj\t\t").buffer()));
}
