//! The two kinds of plot.

use super::markdown::ratio;
use super::svg::{Anchor, Axis, Canvas, GRID, INK};
use super::timings;
use crate::case::Case;
use crate::contender::Contender;
use crate::measure::{Clock, Results};
use crate::scenario::Scenario;

/// Okabe and Ito's colours, which stay distinct under colour blindness.
fn colour(contender: Contender) -> &'static str {
    match contender {
        Contender::Fine => "#d55e00",
        Contender::Races | Contender::RegionFragments => "#e69f00",
        Contender::Single | Contender::StatementFragments => "#56b4e9",
        Contender::Std | Contender::EqualWeights => "#009e73",
        Contender::ParkingLot => "#0072b2",
        Contender::Specialist => "#777777",
        Contender::Kanal => "#cc79a7",
    }
}

/// Bars for each monitor, growing from 1×: to the right for a gain, to the left for a loss.
pub fn speedups(results: &Results, scenario: Scenario) -> String {
    const BAR: f64 = 13.0;
    let (cases, series) = (results.cases(scenario), timings::headlines(scenario));
    let pitch = BAR * series.len() as f64 + 10.0;
    let (left, right, top) = (240.0, 740.0, 72.0);
    let bottom = top + pitch * cases.len() as f64;
    let values = cases
        .iter()
        .flat_map(|&case| series.iter().filter_map(move |it| it.of(results, scenario, case)));
    let axis = Axis::new(values.chain([1.0]), left, right);
    let title = format!("{}: relative speed, higher is better", scenario.title());
    let mut canvas = Canvas::new((right + 60.0, bottom + 36.0), &title);
    for (place, comparison) in series.iter().enumerate() {
        let x = 16.0 + 240.0 * place as f64;
        canvas.key((x, 50.0), colour(comparison.contender), comparison.title);
    }
    for &tick in &axis.ticks {
        let x = axis.place(tick);
        canvas.line((x, top), (x, bottom), GRID, 1.0);
        canvas.text((x, bottom + 14.0), Anchor::Middle, &format!("{tick}×"));
    }
    let even = axis.place(1.0);
    for (row, &case) in cases.iter().enumerate() {
        let y = top + pitch * row as f64;
        canvas.text((left - 56.0, y + pitch / 2.0), Anchor::End, case.name());
        for (place, comparison) in series.iter().enumerate() {
            let Some(speedup) = comparison.of(results, scenario, case) else {
                continue;
            };
            let (x, y) = (axis.place(speedup), y + 5.0 + BAR * (place as f64 + 0.5));
            canvas.line((even, y), (x, y), colour(comparison.contender), BAR - 2.0);
            let (offset, anchor) =
                if speedup < 1.0 { (-4.0, Anchor::End) } else { (4.0, Anchor::Start) };
            canvas.text((x + offset, y), anchor, &ratio(Some(speedup)));
        }
    }
    canvas.line((even, top), (even, bottom), INK, 1.0);
    canvas.finish()
}

/// Time against threads for one monitor, with whiskers over the range of the samples.
pub fn scaling(results: &Results, scenario: Scenario, case: Case) -> Option<String> {
    let cells = Vec::from_iter(results.of(scenario, case));
    if cells.len() < 2 {
        return None;
    }
    let (clock, unit) = match scenario {
        Scenario::Idle => (Clock::Cpu, "CPU ns"),
        _ => (Clock::Wall, "ns"),
    };
    let (left, right, top, bottom) = (76.0, 560.0, 52.0, 340.0);
    let times = cells.iter().flat_map(|cell| &cell.entries).map(|entry| entry.time(clock));
    let axis = Axis::new(times.flat_map(|time| [time.min, time.max]), bottom, top);
    let column = |place: usize| left + (right - left) * (place as f64 + 0.5) / cells.len() as f64;
    let title = format!("{}, {}: {unit} per call, lower is better", case.name(), scenario.name());
    let mut canvas = Canvas::new((right + 190.0, bottom + 52.0), &title);
    for &tick in &axis.ticks {
        let y = axis.place(tick);
        canvas.line((left, y), (right, y), GRID, 1.0);
        canvas.text((left - 8.0, y), Anchor::End, &tick.to_string());
    }
    for (place, cell) in cells.iter().enumerate() {
        let threads = cell.setting.threads.to_string();
        canvas.text((column(place), bottom + 14.0), Anchor::Middle, &threads);
    }
    canvas.text((left.midpoint(right), bottom + 34.0), Anchor::Middle, "threads");
    // In reverse, so that `fine` is drawn on top.
    for (rank, entry) in cells[0].entries.iter().enumerate().rev() {
        let colour = colour(entry.contender);
        canvas.key(
            (right + 16.0, top + 8.0 + 20.0 * rank as f64),
            colour,
            entry.contender.name(case),
        );
        // Side by side, so that no whisker hides another.
        let shift = 5.0 * (rank as f64 - (cells[0].entries.len() - 1) as f64 / 2.0);
        let mut previous = None;
        for (place, cell) in cells.iter().enumerate() {
            let (x, time) = (column(place) + shift, cell.entry(entry.contender)?.time(clock));
            let point = (x, axis.place(time.median));
            canvas.line((x, axis.place(time.min)), (x, axis.place(time.max)), colour, 1.0);
            canvas.dot(point, colour);
            if let Some(previous) = previous.replace(point) {
                canvas.line(previous, point, colour, 2.0);
            }
        }
    }
    Some(canvas.finish())
}
