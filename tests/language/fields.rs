//! Fields of any type.

use crate::support::{on_threads, watchdog, woken_by};
use cortado::{Monitor, implicit_monitor};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BinaryHeap, HashMap, VecDeque};

type Score = i64;
type Job = Box<dyn FnOnce(Score) -> Score + Send>;

#[derive(Clone, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Idle,
    Running {
        progress: u8,
    },
}

#[implicit_monitor]
#[derive(Default)]
struct Hub {
    queue: VecDeque<u32>,
    counts: HashMap<String, u32>,
    pending: BTreeMap<u32, char>,
    heap: BinaryHeap<u32>,
    job: Option<Job>,
    text: String,
    phase: Phase,
    score: Score,
    ratio: f64,
}

#[implicit_monitor]
impl Hub {
    fn enqueue(&mut self, item: u32) {
        self.queue.push_back(item);
    }

    fn dequeue(&mut self) -> Option<u32> {
        waituntil!(!self.queue.is_empty());
        self.queue.pop_front()
    }

    fn count(&mut self, word: &str) {
        *self.counts.entry(word.to_owned()).or_default() += 1;
    }

    fn wait_for_count(&self, word: &str, least: u32) -> u32 {
        waituntil!(self.counts.get(word).is_some_and(|&count| count >= least));
        self.counts[word]
    }

    fn deliver(&mut self, position: u32, letter: char) {
        self.pending.insert(position, letter);
    }

    fn receive(&mut self, position: u32) -> Option<char> {
        waituntil!(self.pending.contains_key(&position));
        self.pending.remove(&position)
    }

    fn bid(&mut self, amount: u32) {
        self.heap.push(amount);
    }

    fn sell(&mut self, reserve: u32) -> Option<u32> {
        waituntil!(self.heap.peek() >= Some(&reserve));
        self.heap.pop()
    }

    fn submit(&mut self, job: Job) {
        waituntil!(self.job.is_none());
        self.job = Some(job);
    }

    fn run(&mut self) -> Score {
        waituntil!(self.job.is_some());
        if let Some(job) = self.job.take() {
            self.score = job(self.score);
        }
        self.score
    }

    fn write(&mut self, text: &str) {
        self.text += text;
    }

    fn read_line(&mut self) -> String {
        waituntil!(self.text.ends_with('\n'));
        std::mem::take(&mut self.text)
    }

    fn work(&mut self) {
        match &mut self.phase {
            Phase::Idle => self.phase = Phase::Running { progress: 0 },
            Phase::Running { progress } => *progress += 50,
        }
    }

    fn wait_until_done(&self) -> Phase {
        waituntil!(self.phase == Phase::Running { progress: 100 });
        self.phase.clone()
    }

    fn set_ratio(&mut self, ratio: f64) {
        self.ratio = ratio;
    }

    fn wait_for_ratio(&self) -> f64 {
        waituntil!(self.ratio > 0.25 && self.ratio < 0.75);
        self.ratio
    }
}

#[test]
fn guards_on_collections_wake() {
    watchdog(|| {
        let hub = Hub::default();
        assert_eq!(woken_by(|| hub.dequeue(), || hub.enqueue(4)), Some(4));
        let count = || ["a", "b", "a"].into_iter().for_each(|word| hub.count(word));
        assert_eq!(woken_by(|| hub.wait_for_count("a", 2), count), 2);
        let deliver = || {
            hub.deliver(1, 'b');
            hub.deliver(0, 'a');
        };
        assert_eq!(woken_by(|| hub.receive(0), deliver), Some('a'));
        assert_eq!(
            woken_by(
                || hub.sell(10),
                || {
                    hub.bid(3);
                    hub.bid(12);
                }
            ),
            Some(12)
        );
    });
}

#[test]
fn guards_on_strings_enums_and_floats_wake() {
    watchdog(|| {
        let hub = Hub::default();
        assert_eq!(
            woken_by(
                || hub.read_line(),
                || {
                    hub.write("one");
                    hub.write("\n");
                }
            ),
            "one\n"
        );
        let phase = woken_by(|| hub.wait_until_done(), || (0..3).for_each(|_| hub.work()));
        assert_eq!(phase, Phase::Running { progress: 100 });
        assert_eq!(
            woken_by(
                || hub.wait_for_ratio(),
                || {
                    hub.set_ratio(f64::NAN);
                    hub.set_ratio(0.5);
                }
            ),
            0.5
        );
    });
}

#[test]
fn boxed_closures_pass_through_a_field() {
    watchdog(|| {
        let hub = Hub::default();
        let submit = || {
            hub.submit(Box::new(|score| score - 3));
            hub.submit(Box::new(|score| score * 5));
        };
        assert_eq!(woken_by(|| [hub.run(), hub.run()], submit), [-3, -15]);
    });
}

/// Unlike the `len` of a `Vec`, its `len` writes.
#[derive(Default)]
struct Nosy {
    looks: usize,
}

impl Nosy {
    fn len(&mut self) -> usize {
        self.looks += 1;
        self.looks
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Neighbours {
    left: Nosy,
    right: Nosy,
}

#[implicit_monitor]
impl Neighbours {
    fn look_left(&mut self) -> usize {
        self.left.len()
    }
    fn look_right(&mut self) -> usize {
        self.right.len()
    }
    fn wait_for_left(&self) -> usize {
        waituntil!(self.left.looks > 0);
        self.left.looks
    }
}

#[test]
fn a_familiar_method_name_on_an_unknown_type_may_write() {
    watchdog(|| {
        let neighbours = Neighbours::default();
        assert_eq!(
            woken_by(|| neighbours.wait_for_left(), || assert_eq!(neighbours.look_left(), 1)),
            1
        );
        assert_eq!(neighbours.look_right(), 1);
    });
}

#[test]
fn unrelated_fields_get_separate_locks_even_when_opaque() {
    assert_eq!(Neighbours::PROTOCOL.locks(), 2);
    assert!(Neighbours::PROTOCOL.run_in_parallel("look_left", "look_right"));
    assert!(!Neighbours::PROTOCOL.run_in_parallel("look_left", "look_left"));
}

#[implicit_monitor]
#[derive(Default)]
struct Interior {
    hits: Cell<u32>,
    cells: Vec<Cell<u32>>,
    log: RefCell<Vec<u32>>,
}

#[implicit_monitor]
impl Interior {
    fn with_one_cell() -> Self {
        Self { hits: Cell::new(0), cells: vec![Cell::new(0)], log: RefCell::default() }
    }
    fn hit(&self) {
        self.hits.set(self.hits.get() + 1);
    }
    fn hit_element(&self) {
        self.cells[0].set(self.cells[0].get() + 1);
    }
    fn record(&self) {
        self.log.borrow_mut().push(0);
    }

    fn wait_for_hits(&self, least: u32) -> u32 {
        waituntil!(self.hits.get() >= least);
        self.hits.get()
    }

    fn wait_for_element(&self, least: u32) -> u32 {
        waituntil!(self.cells.iter().any(|cell| cell.get() >= least));
        self.cells[0].get()
    }

    fn recorded(&self) -> usize {
        self.log.borrow().len()
    }
}

#[test]
fn writes_through_a_shared_reference_exclude_each_other() {
    watchdog(|| {
        let interior = Interior::with_one_cell();
        on_threads(4, |_| {
            for _ in 0..5000 {
                interior.hit();
                interior.hit_element();
                interior.record();
            }
        });
        assert_eq!(interior.wait_for_hits(0), 20_000);
        assert_eq!(interior.wait_for_element(0), 20_000);
        assert_eq!(interior.recorded(), 20_000);
    });
}

#[test]
fn writes_through_a_shared_reference_signal() {
    watchdog(|| {
        let interior = Interior::with_one_cell();
        assert_eq!(woken_by(|| interior.wait_for_hits(1), || interior.hit()), 1);
        assert_eq!(woken_by(|| interior.wait_for_element(1), || interior.hit_element()), 1);
    });
}
