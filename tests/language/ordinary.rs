//! Everyday Rust in a monitor, which must compile without warnings and mean what it says.

use std::borrow::Borrow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, VecDeque};
use std::fmt::Write;
use std::hash::Hash;
use std::marker::PhantomData;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{mem, thread};

use cortado::{Monitor, implicit_monitor};

use crate::support::{watchdog, woken_by};

#[derive(Clone, Debug, Default, PartialEq)]
enum Entry<V> {
    #[default]
    Loading,
    Ready(V),
}

#[implicit_monitor]
struct Cache<K, V> {
    entries: HashMap<K, Entry<V>>,
    order: VecDeque<K>,
    hits: u64,
    limit: usize,
}

#[implicit_monitor]
impl<Key: Eq + Hash + Clone, Value: Clone> Cache<Key, Value> {
    fn new(limit: usize) -> Self {
        Cache { entries: HashMap::new(), order: VecDeque::new(), hits: 0, limit }
    }

    fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<Value>
    where
        Key: Borrow<Q>,
    {
        waituntil!(!matches!(self.entries.get(key), Some(Entry::Loading)));
        let Entry::Ready(value) = self.entries.get(key)? else { unreachable!() };
        self.hits += 1;
        Some(value.clone())
    }

    fn claim(&mut self, key: Key) -> bool {
        if self.entries.contains_key(&key) {
            return false;
        }
        self.entries.entry(key).or_default();
        true
    }

    fn fill(&mut self, key: Key, value: Value) {
        self.order.push_back(key.clone());
        *self.entries.get_mut(&key).expect("claimed") = Entry::Ready(value);
        while self.order.len() > self.limit {
            let Self { entries, order, .. } = self;
            order.pop_front().and_then(|oldest| entries.remove(&oldest));
        }
    }

    fn ready(&self) -> impl Iterator<Item = (&Key, &Value)> + '_ {
        self.entries.iter().filter_map(|(key, entry)| match entry {
            Entry::Ready(value) => Some((key, value)),
            Entry::Loading => None,
        })
    }

    fn is_recent(&self, key: &Key) -> bool {
        self.order.back() == Some(key)
    }

    fn recent(&self) -> impl Iterator<Item = Value> + use<Key, Value> {
        let recent = self.ready().filter(|(key, _)| self.is_recent(key));
        Vec::from_iter(recent.map(|(_, value)| value.clone())).into_iter()
    }

    fn summary(&self) -> String {
        self.hits.to_string() + "/" + &self.limit.to_string()
    }
}

#[test]
fn a_cache_with_renamed_parameters_and_borrowed_keys() {
    watchdog(|| {
        let cache = Cache::<String, u8>::new(1);
        assert!(cache.claim("a".into()) && !cache.claim("a".into()));
        assert_eq!(woken_by(|| cache.get("a"), || cache.fill("a".into(), 1)), Some(1));
        cache.claim("b".into());
        cache.fill("b".into(), 2);
        assert_eq!((cache.get("a"), Vec::from_iter(cache.recent())), (None, vec![2]));
        assert_eq!(cache.summary(), "1/1");
    });
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Running,
    Draining(u32),
}

#[derive(Default)]
struct Stats {
    names: Vec<String>,
    letters: usize,
}

#[implicit_monitor]
#[derive(Default)]
struct Scheduler<'a, Tag> {
    due: BinaryHeap<Reverse<(Instant, u32)>>,
    groups: BTreeMap<u32, Vec<&'a str>>,
    seen: HashSet<u32>,
    spare: HashSet<u32>,
    phase: Phase,
    stats: Stats,
    log: String,
    listener: Option<Sender<u32>>,
    hook: Option<Box<dyn FnMut(u32) + Send + 'a>>,
    load: f64,
    tag: PhantomData<Tag>,
}

#[implicit_monitor]
impl<'a, Tag> Scheduler<'a, Tag> {
    fn listen(&mut self, listener: Sender<u32>, hook: impl FnMut(u32) + Send + 'a) {
        self.listener = Some(listener);
        self.hook = Some(Box::new(hook));
    }

    fn add(&mut self, (id, name): (u32, &'a str), mut delay: Duration) -> Result<(), Phase> {
        match self.phase {
            Phase::Draining(left) if left < id => return Err(self.phase),
            Phase::Draining(ref mut left) => *left -= id,
            Phase::Running => delay /= 2,
        }
        self.due.push(Reverse((Instant::now() + delay, id)));
        self.groups.entry(id % 2).or_default().push(name);
        self.stats.names.push(name.to_owned());
        self.load = self.load * 0.5 + f64::from(id);
        write!(self.log, "{id}:{};", self.due.len()).unwrap();
        Ok(())
    }

    fn next(&mut self) -> u32 {
        let id = 'found: loop {
            waituntil!(!self.due.is_empty());
            let Reverse((at, id)) = *self.due.peek().unwrap();
            if !waituntil!(self.due.peek().is_none_or(|head| head.0.1 != id), deadline = at) {
                self.due.pop();
                break 'found id;
            }
        };
        if let (Some(listener), Some(hook)) = (&self.listener, self.hook.as_mut()) {
            listener.send(id).ok();
            hook(id);
        }
        self.seen.insert(id);
        id
    }

    fn drain(&mut self, left: u32) -> (usize, String, usize, f64) {
        self.phase = Phase::Draining(left);
        for name in &self.stats.names {
            self.stats.letters += name.len();
        }
        mem::swap(&mut self.seen, &mut self.spare);
        self.groups.retain(|key, _| self.spare.iter().any(|id| id % 2 == *key));
        (self.stats.letters, mem::take(&mut self.log), self.groups.len(), self.load)
    }

    fn inspect<R>(&mut self, look: impl FnOnce(&mut Stats) -> R) -> R {
        look(&mut self.stats)
    }

    fn until(&self, mut wanted: impl FnMut(Phase) -> bool) {
        waituntil!(wanted(self.phase));
    }
}

#[test]
fn a_scheduler_with_fields_of_every_kind() {
    watchdog(|| {
        let mut hooked = Vec::new();
        let (sender, heard) = mpsc::channel();
        let scheduler = Scheduler::<()>::default();
        scheduler.listen(sender, |id| hooked.push(id));
        scheduler.add((2, "late"), Duration::from_secs(600)).unwrap();
        assert_eq!(
            woken_by(|| scheduler.next(), || scheduler.add((1, "now"), Duration::ZERO).unwrap()),
            1
        );
        let draining = || scheduler.until(|phase| phase != Phase::Running);
        woken_by(draining, || assert_eq!(scheduler.drain(4), (7, "2:1;1:2;".to_owned(), 1, 2.0)));
        assert_eq!(scheduler.add((3, "fits"), Duration::ZERO), Ok(()));
        assert_eq!(scheduler.add((3, "does not"), Duration::ZERO), Err(Phase::Draining(1)));
        assert_eq!(scheduler.inspect(|stats| stats.names.len()), 3);
        drop(scheduler);
        assert_eq!((hooked, heard.recv()), (vec![1], Ok(1)));
    });
}

#[test]
fn a_guard_that_differs_between_threads_wakes_the_right_one() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Post {
        addressee: Option<String>,
    }
    #[implicit_monitor]
    impl Post {
        fn send(&mut self, id: u32) {
            waituntil!(self.addressee.is_none());
            self.addressee = Some(format!("worker {id}"));
        }
        fn receive(&mut self, id: u32) {
            waituntil!(self.addressee == Some(format!("worker {id}")));
            self.addressee = None;
        }
    }
    watchdog(|| {
        let post = &Post::default();
        thread::scope(|scope| {
            for id in 0..4 {
                scope.spawn(move || post.receive(id));
                crate::support::settle();
            }
            (0..4).rev().for_each(|id| post.send(id));
        });
        assert!(!Post::PROTOCOL.to_string().contains("one waiter on `self.addressee =="));
    });
}

#[test]
fn a_local_macro_with_a_familiar_name_may_write() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Job {
        failed: bool,
    }
    #[implicit_monitor]
    impl Job {
        fn run(&mut self, input: u32) -> Result<(), &'static str> {
            macro_rules! error {
                ($why:expr) => {{
                    self.failed = true;
                    return Err($why);
                }};
            }
            if input == 0 {
                error!("zero");
            }
            Ok(())
        }
        fn wait_for_failure(&self) {
            waituntil!(self.failed);
        }
    }
    watchdog(|| {
        let job = Job::default();
        woken_by(|| job.wait_for_failure(), || assert_eq!(job.run(0), Err("zero")));
    });
}

#[test]
fn a_match_guard_runs_for_each_alternative_within_one_region() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Tries {
        count: u32,
    }
    #[implicit_monitor]
    impl Tries {
        fn refuse(&mut self) -> bool {
            self.count += 1;
            false
        }
        fn offer(&mut self, pair: (u8, u8)) -> bool {
            matches!(pair, (1, _) | (_, 1) if self.refuse())
        }
        fn count(&self) -> u32 {
            self.count
        }
    }
    watchdog(|| {
        let tries = Tries::default();
        crate::support::on_threads(2, |_| {
            for _ in 0..5000 {
                assert!(!tries.offer((1, 1)));
                assert_eq!(tries.count() % 2, 0);
            }
        });
        assert_eq!(tries.count(), 20_000);
    });
}

#[derive(Default)]
struct Names(Vec<String>);

impl Names {
    fn at(&self, index: usize) -> &str {
        &self.0[index]
    }
    fn size(&self) -> usize {
        self.0.len()
    }
    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|it| it == name)
    }
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

impl std::ops::Index<Side> for [u8; 2] {
    type Output = u8;
    fn index(&self, side: Side) -> &u8 {
        &self[side as usize]
    }
}

trait Limited {
    const LIMIT: usize;
}

impl Limited for u8 {
    const LIMIT: usize = 9;
}

#[implicit_monitor]
struct Mixed<T> {
    names: Names,
    sides: [u8; 2],
    lists: [Vec<usize>; 2],
    data: Vec<u32>,
    count: usize,
    spare: Option<T>,
}

#[implicit_monitor]
impl<T> Mixed<T> {
    fn new() -> Self {
        let names = Names(vec!["a".into(), "bcd".into()]);
        let data = vec![
            7,
            #[cfg(any())]
            8,
        ];
        Self { names, sides: [1, 2], lists: Default::default(), data, count: 0, spare: None }
    }

    fn size(&self) -> usize {
        self.names.size()
    }

    fn knows(&self, name: &str) -> bool {
        self.names.has(name)
    }

    fn read_through_helpers(&self) -> (usize, bool) {
        let first = self.names.at(0);
        let size = self.size();
        (first.len() + size + self.names.at(self.size() - 1).len(), self.knows(self.names.at(0)))
    }

    fn index(&mut self, side: Side) -> (u8, usize) {
        self.lists[0].push(self.lists[0].len());
        (self.sides[side] + self.sides[Side::Left], self.lists[0][0])
    }

    fn bind_by_reference(&mut self, mut extra: Option<T>, mut step: usize) -> usize
    where
        T: Limited,
    {
        waituntil!(self.count < T::LIMIT);
        match extra {
            Some(ref mut item) if step == 0 => {
                _ = self.spare.as_mut().map(|it| mem::swap(it, item))
            }
            other => self.spare = other,
        }
        let (ref mut doubled,) = (step,);
        *doubled *= 2;
        step += *doubled;
        let Self { ref mut count, .. } = *self;
        *count += step;
        self.count
    }

    fn read_in_a_thread(&self) -> u32 {
        thread::scope(|scope| scope.spawn(|| self.data[0]).join().unwrap())
    }

    fn finish(self, look: impl FnOnce(&Self) -> u32) -> (u32, Option<T>) {
        let seen = look(&self);
        (seen, self.spare)
    }
}

#[test]
fn borrows_and_indices_work_as_in_a_plain_struct() {
    let mixed = Mixed::<u8>::new();
    assert_eq!(mixed.read_through_helpers(), (6, true));
    assert_eq!(mixed.index(Side::Right), (3, 0));
    assert_eq!(mixed.bind_by_reference(Some(5), 1), 3);
    assert_eq!(mixed.finish(Mixed::read_in_a_thread), (7, Some(5)));
}

#[test]
fn a_literal_fragment_can_be_a_format_string() {
    macro_rules! checked {
        ($message:literal) => {
            #[implicit_monitor]
            #[derive(Default)]
            struct Checked {
                count: u8,
            }
            #[implicit_monitor]
            impl Checked {
                fn check(&self) {
                    assert!(self.count > 0, $message);
                }
            }
        };
    }
    checked!("empty");
    assert_eq!(crate::support::panic_message(|| Checked::default().check()), "empty");
}

#[test]
fn associated_types_uncalled_closures_and_a_mutable_owner() {
    #[implicit_monitor]
    #[derive(Debug)]
    struct Peeker<I: Iterator> {
        source: I,
        peeked: Vec<I::Item>,
    }
    #[implicit_monitor]
    impl<I: Iterator> Peeker<I> {
        fn new(source: I) -> Self {
            Self { source, peeked: Vec::new() }
        }
        fn offer(&mut self, item: I::Item, after: impl FnOnce()) {
            (self.peeked.capacity() > 0).then(|| self.peeked.push(item));
            after();
        }
        fn finish(mut self, adjust: impl FnOnce(&mut Self)) -> I {
            adjust(&mut self);
            self.source
        }
    }
    let item = std::sync::Arc::new(1);
    let peeker = Peeker::new(std::iter::empty());
    peeker.offer(item.clone(), || assert_eq!(std::sync::Arc::strong_count(&item), 1));
    assert_eq!(format!("{peeker:?}"), "Peeker { source: Empty, peeked: [] }");
    assert_eq!(peeker.finish(|_| ()).count(), 0);
}
