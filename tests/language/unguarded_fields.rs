//! Fields that need no lock: they can be lent out, and be public.

use std::sync::Barrier;

use cortado::{Monitor, implicit_monitor};

use crate::support::{on_threads, watchdog, woken_by};

#[derive(Debug, Default)]
struct Settings {
    retries: u32,
}

impl Settings {
    fn retries(&self) -> u32 {
        self.retries
    }
}

#[implicit_monitor]
#[derive(Debug, Default)]
struct Station {
    pub id: u32,
    pub limit: usize,
    name: String,
    lines: Vec<String>,
    #[shared]
    pub settings: Settings,
    #[shared]
    tuning: Settings,
    trains: usize,
}

#[implicit_monitor]
impl Station {
    pub fn new(name: &str, limit: usize) -> Self {
        let (settings, tuning) = (Settings { retries: 3 }, Settings::default());
        Self {
            id: 7,
            limit,
            name: name.to_owned(),
            lines: vec!["red".into()],
            settings,
            tuning,
            trains: 0,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    fn first_line(&self) -> Option<&String> {
        self.lines.first()
    }

    pub fn main_line(&self) -> Option<&String> {
        self.first_line()
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().map(String::as_str)
    }

    pub fn arrive(&mut self) -> String {
        let name = &self.name;
        waituntil!(self.trains < self.limit);
        self.trains += 1;
        format!("{} {}", name, self.name.to_uppercase())
    }

    pub fn depart(&mut self) -> anyhow::Result<()> {
        anyhow::ensure!(self.trains > 0, "no train");
        self.trains -= 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.trains == self.limit
    }

    pub fn is_over(&self) -> bool {
        self.trains > self.limit
    }

    pub fn meet(&mut self, meeting: &Barrier) -> u32 {
        meeting.wait();
        self.settings.retries()
    }

    pub fn tune(&mut self, retries: u32) {
        self.tuning = Settings { retries };
    }

    pub fn wait_for_tuning(&self) -> u32 {
        waituntil!(self.tuning.retries() > 0);
        self.tuning.retries()
    }

    pub fn into_name(self) -> (u32, String) {
        (self.id, self.name)
    }
}

#[test]
fn a_borrow_outlives_the_operation_and_its_waits() {
    watchdog(|| {
        let station = Station::new("north", 1);
        let (name, line, lines) = (station.name(), station.main_line(), station.lines());
        station.arrive();
        assert_eq!(woken_by(|| station.arrive(), || station.depart().unwrap()), "north NORTH");
        assert_eq!((name, line.unwrap().as_str(), lines.collect()), ("north", "red", vec!["red"]));
    });
}

#[test]
fn nothing_is_proved_from_a_public_field() {
    watchdog(|| {
        let mut station = Station::new("north", 2);
        (0..2).for_each(|_| _ = station.arrive());
        assert!(station.is_full());
        station.limit = 1;
        assert!(station.is_over());
        assert!(
            !Station::PROTOCOL.to_string().contains("trains <= limit"),
            "{}",
            Station::PROTOCOL
        );
        assert_eq!((station.id, station.into_name()), (7, (7, "north".to_owned())));
    });
}

#[test]
fn readers_of_a_shared_field_that_nobody_writes_run_together() {
    watchdog(|| {
        let (station, meeting) = (Station::new("north", 1), Barrier::new(3));
        assert_eq!(on_threads(3, |_| station.meet(&meeting)), [station.settings.retries; 3]);
    });
}

#[test]
fn a_shared_field_can_still_be_assigned() {
    watchdog(|| {
        let station = Station::new("north", 1);
        assert_eq!(woken_by(|| station.wait_for_tuning(), || station.tune(5)), 5);
        assert!(format!("{station:?}").contains("tuning: Settings { retries: 5 }"));
    });
}

#[implicit_monitor]
struct Service {
    name: String,
    lookups: Vec<usize>,
}

#[implicit_monitor]
impl Service {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), lookups: Vec::new() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn next_suffix(&mut self) -> &str {
        self.lookups.push(self.name().len());
        &self.name()[self.lookups.len()..]
    }

    pub fn second_suffix(&mut self) -> Option<&str> {
        self.next_suffix();
        Some(self.next_suffix())
    }
}

#[test]
fn an_operation_that_lends_can_be_called_by_another() {
    let service = Service::new("abcd");
    assert_eq!((service.name(), service.next_suffix()), ("abcd", "bcd"));
    assert_eq!(service.second_suffix(), Some("d"));
}
