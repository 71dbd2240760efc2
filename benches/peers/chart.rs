//! Draws each workload's median times as bars on a logarithmic scale, in SVG.

use crate::measure::duration;
use crate::workload::Comparison;

const LEFT: f64 = 200.0;
const DECADE: f64 = 68.0;
const LINE: f64 = 19.0;
const DECADES: [&str; 8] = ["0.1 µs", "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s"];

pub fn draw(comparisons: &[Comparison]) -> String {
    let (mut marks, mut y) = (String::new(), 24.0);
    for comparison in comparisons {
        y += 1.5 * LINE;
        marks += &format!("<text x='8' y='{y}' font-weight='bold'>{}</text>\n", comparison.name);
        for (name, _, median) in comparison.means() {
            y += LINE;
            let width = ((median.log10() + 1.0) * DECADE).max(1.0);
            let colour = if name.starts_with("Scrubjay") { "#2a6fb0" } else { "#a0a6ad" };
            marks += &format!("<text x='{}' y='{y}' text-anchor='end'>{name}</text>", LEFT - 8.0);
            marks += &format!("<rect x='{LEFT}' y='{}' width='{width:.0}' height='13' fill='{colour}'/>", y - 11.0);
            marks += &format!("<text x='{:.0}' y='{y}'>{}</text>\n", LEFT + width + 6.0, duration(median));
        }
    }
    let height = y + LINE;
    let grid = (0u8..).zip(DECADES).map(|(index, label)| {
        let x = LEFT + f64::from(index) * DECADE;
        format!("<path d='M{x} 26V{height}' stroke='#e4e6e9'/><text x='{x}' y='18' text-anchor='middle' fill='#666'>{label}</text>\n")
    });
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 760 {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='760' height='{height}' fill='white'/>\n{}{marks}</svg>\n",
        grid.collect::<String>()
    )
}
