//! The drawing primitives of the plots.

pub const INK: &str = "#222";
pub const GRID: &str = "#ddd";

pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Canvas(String);

impl Canvas {
    pub fn new((width, height): Point, title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
             viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12' fill='{INK}'>\n\
             <title>{title}</title>\n\
             <rect width='{width}' height='{height}' fill='white'/>\n\
             <text x='16' y='26' font-size='15' font-weight='bold'>{title}</text>\n"
        ))
    }

    pub fn line(&mut self, (x1, y1): Point, (x2, y2): Point, colour: &str, width: f64) {
        self.0 += &format!(
            "<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{colour}' stroke-width='{width}'/>\n"
        );
    }

    pub fn dot(&mut self, (x, y): Point, colour: &str) {
        self.0 += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='3.5' fill='{colour}'/>\n");
    }

    /// `y` is the middle of the line of text.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let (y, text) = (y + 4.0, escape(text));
        self.0 += &format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{text}</text>\n");
    }

    /// An entry of a legend.
    pub fn key(&mut self, (x, y): Point, colour: &str, label: &str) {
        self.line((x, y), (x + 18.0, y), colour, 6.0);
        self.text((x + 24.0, y), Anchor::Start, label);
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// A logarithmic axis that ends at round numbers.
pub struct Axis {
    pub ticks: Vec<f64>,
    from: f64,
    to: f64,
}

impl Axis {
    /// Spreads `values`, of which there is at least one, between the coordinates `from` and `to`.
    pub fn new(values: impl Iterator<Item = f64>, from: f64, to: f64) -> Self {
        let (low, high) =
            values.fold((f64::MAX, 0.0), |(low, high), value| (value.min(low), value.max(high)));
        let steps: &[f64] = if high / low > 1e3 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let round = Vec::from_iter(
            (-4..12).flat_map(|power| steps.iter().map(move |step| step * 10_f64.powi(power))),
        );
        let first = round.iter().rposition(|&tick| tick < low).unwrap_or(0);
        let last = round.iter().position(|&tick| tick > high).unwrap_or(round.len() - 1);
        Self { ticks: round[first..=last].to_vec(), from, to }
    }

    pub fn place(&self, value: f64) -> f64 {
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        self.from + (self.to - self.from) * (value / low).log(high / low)
    }
}
