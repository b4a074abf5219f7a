//! Random nested programs. Each block records what its tasks did, and its outcome is
//! checked against the outcomes that record allows.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::{iter, mem, thread};

use concurrent_block::{CancelToken, Cancelled, Errors, Results, checkpoint, is_cancelled};
use concurrent_block::{detached, shield, worklist};
use fastrand::Rng;

use crate::support::*;
use crate::{concurrent, race};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Policy {
    FirstError,
    Collect,
    Race,
    /// A consumer reads up to `wanted` results, and returns at an error unless it `goes_on`.
    Consume {
        in_order: bool,
        buffer: usize,
        wanted: usize,
        goes_on: bool,
        /// Whether the block has `on_error = cancel`.
        fails_fast: bool,
    },
}

#[derive(Debug)]
enum Task {
    Succeed,
    Fail,
    Panic,
    Checkpoint,
    CancelToken,
    Nested(Program),
}

/// Where a loop gets its items.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Bounded,
    Unbounded,
    /// An iterator with an upper bound that ends when it sees a cancellation from outside.
    GivesUp,
    /// A channel whose feeding thread ends when it sees a cancellation from outside.
    Fed,
    Worklist,
    /// A worklist that gets half of its items from `push_front`.
    Walk,
    Detached,
}

/// What stands between a worklist or `detached` and its loop.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Adaptor {
    Chain,
    FlatMap,
    /// Half of the items come from a second phase, which is empty until the first has run.
    SecondPhase,
    /// The same, behind an adaptor that remembers the first `None`.
    FusedSecondPhase,
    Collects,
    Retries,
    Unwraps,
}

#[derive(Debug)]
struct Program {
    policy: Policy,
    limit: Option<usize>,
    has_cancel: bool,
    source: Source,
    /// Whether the source never ends, so that only a cut gets a loop out of it.
    stays_open: bool,
    adaptor: Adaptor,
    /// One loop, or a task and two loops.
    entries: Vec<Vec<Task>>,
}

impl Program {
    fn is_interruptible(&self) -> bool {
        self.has_cancel || matches!(self.policy, Policy::Consume { fails_fast: true, .. })
    }
}

fn program(rng: &mut Rng, depth: u32) -> Program {
    let consume = Policy::Consume {
        in_order: rng.bool(),
        buffer: rng.usize(0..3),
        wanted: rng.usize(0..12),
        goes_on: rng.bool(),
        fails_fast: rng.bool(),
    };
    let policy = rng.choice([Policy::FirstError, Policy::Collect, Policy::Race, consume]).unwrap();
    let sizes = if policy == consume || rng.bool() {
        vec![rng.usize(0..8)]
    } else {
        vec![1, rng.usize(0..5), rng.usize(0..5)]
    };
    let mut task = || match rng.u8(0..40) {
        0 => Task::Panic,
        1..4 => Task::CancelToken,
        4..10 => Task::Checkpoint,
        10..15 if depth > 0 => Task::Nested(program(rng, depth - 1)),
        15..19 => Task::Fail,
        19..37 if policy == Policy::Race => Task::Fail,
        _ => Task::Succeed,
    };
    let mut entries: Vec<Vec<Task>> =
        sizes.into_iter().map(|size| (0..size).map(|_| task()).collect()).collect();
    let plain = [Source::Bounded, Source::Unbounded, Source::GivesUp, Source::Fed];
    let ours = [Source::Worklist, Source::Walk, Source::Detached];
    let (source, has_cancel) = (*rng.choice(&[&plain[..], &ours].concat()).unwrap(), rng.bool());
    let stays_open = ours.contains(&source) && rng.bool();
    if stays_open {
        // Something has to stop the block. A consumer never sees the end.
        let stop = match policy {
            _ if has_cancel => Task::CancelToken,
            Policy::FirstError => Task::Fail,
            Policy::Race => Task::Succeed,
            _ => Task::Panic,
        };
        entries[0].pop();
        entries[0].push(stop);
    }
    let limit = rng.bool().then(|| rng.usize(1..4));
    let adaptors: &[Adaptor] = match stays_open {
        true => &[Adaptor::Retries, Adaptor::Unwraps],
        false => &[Adaptor::SecondPhase, Adaptor::FusedSecondPhase, Adaptor::Collects],
    };
    let adaptor = *rng.choice(&[adaptors, &[Adaptor::Chain, Adaptor::FlatMap]].concat()).unwrap();
    Program { policy, limit, has_cancel, source, stays_open, adaptor, entries }
}

/// An entry, and a task within it.
type Place = (usize, usize);

struct Item {
    place: Place,
    /// Is dropped, in order, when the item's task ends.
    held: Vec<Box<dyn Send>>,
}

impl Item {
    fn new(place: Place) -> Self {
        Self { place, held: Vec::new() }
    }
}

type Items = Box<dyn Iterator<Item = Item> + Send>;

/// Ends when every item has, unless it `stays_open`.
fn from_a_worklist(items: Vec<Item>, stays_open: bool) -> Items {
    // The loop that is calling could cut a read, so the feeder comes from under a shield.
    let mut list = worklist([Item::new((0, 0))].into_iter().chain(items));
    let feeder = shield(|| list.next()).filter(|_| stays_open);
    let items = list.map(|(mut item, more)| {
        item.held.push(Box::new(more));
        item
    });
    holding(items, feeder)
}

/// As [`from_a_worklist`], but each seed pushes the item after it to the front. The last seed does so
/// only as its task ends, which races with whatever stops the loop.
fn from_a_walk(items: Vec<Item>, stays_open: bool) -> Items {
    let last = items.last().map(|item| item.place);
    let mut items = items.into_iter();
    let seeds = iter::from_fn(move || Some((items.next()?, items.next())));
    let mut list = worklist([(Item::new((0, 0)), None)].into_iter().chain(seeds));
    let feeder = shield(|| list.next()).filter(|_| stays_open);
    let items = list.map(move |((mut item, mut child), more)| {
        let is_late = child.as_ref().map(|child| child.place) == last;
        let mut push = move || {
            if let Some(child) = child.take() {
                more.push_front((child, None));
            }
        };
        if !is_late {
            push();
        }
        item.held.push(Box::new(OnDrop(push)));
        item
    });
    holding(items, feeder)
}

/// Ends when every item has, unless it `stays_open`.
fn from_a_channel(items: Vec<Item>, stays_open: bool) -> Items {
    let (sender, messages) = mpsc::channel();
    for mut item in items {
        item.held.push(Box::new(sender.clone()));
        sender.send(item).unwrap();
    }
    holding(detached(|| messages), stays_open.then_some(sender))
}

/// Gets `items` from a thread, which ends with `items` or when the loop drops the channel.
fn from_a_thread(mut items: impl Iterator<Item = Item> + Send + 'static) -> Items {
    let (sender, messages) = mpsc::sync_channel(0);
    thread::spawn(move || _ = items.try_for_each(|item| sender.send(item)));
    Box::new(messages.into_iter())
}

/// `items`, and something `held` that lives as long.
fn holding(items: impl Iterator<Item = Item> + Send + 'static, held: impl Send + 'static) -> Items {
    Box::new(on_drop(items, move || {
        let _held = &held;
    }))
}

fn in_two_phases(mut first: Vec<Item>, open: fn(Vec<Item>, bool) -> Items) -> Items {
    let mut second = first.split_off(first.len().div_ceil(2)).into_iter();
    let unfinished = Arc::new(());
    for item in &mut first {
        item.held.push(Box::new(Arc::clone(&unfinished)));
    }
    let found = move || if Arc::strong_count(&unfinished) == 1 { second.next() } else { None };
    Box::new(open(first, false).chain(iter::from_fn(found)))
}

/// A value or an error, which counts itself while it lives.
struct Tracked<'a>(Place, &'a AtomicUsize);

impl Drop for Tracked<'_> {
    fn drop(&mut self) {
        self.1.fetch_sub(1, SeqCst);
    }
}

enum Fault<'a> {
    Task(Tracked<'a>),
    Skipped,
}

impl Fault<'_> {
    fn place(&self) -> Option<Place> {
        if let Self::Task(error) = self { Some(error.0) } else { None }
    }
}

impl From<Cancelled> for Fault<'_> {
    fn from(_: Cancelled) -> Self {
        Self::Skipped
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Did {
    Succeed,
    Fail,
    /// Failed because the block was cancelled.
    React,
    Panic,
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Values(Vec<Place>),
    /// `None` is the reason for skipped work.
    Faults(Vec<Option<Place>>),
    Panic(Place),
}

/// A value, or an error as in [`Outcome::Faults`].
type Read = Result<Place, Option<Place>>;

struct Run<'a> {
    program: &'a Program,
    world: &'a World,
    token: CancelToken,
    enclosing: CancelToken,
    record: Mutex<Vec<(Place, Did)>>,
    gauges: [Gauge; 3],
    /// Is there once a consumer is called.
    reading: Mutex<Option<Reading>>,
}

#[derive(Default)]
struct Reading {
    results: Vec<Read>,
    saw_the_end: bool,
}

impl Reading {
    /// Whether the consumer got the reason for a cancellation, or `None`.
    fn has_reached_the_end(&self) -> bool {
        self.saw_the_end || self.results.last() == Some(&Err(None))
    }
}

#[derive(Default)]
struct World {
    alive: AtomicUsize,
    violations: Mutex<Vec<String>>,
}

impl<'a> Run<'a> {
    fn task(&self, item: Item) -> Result<Tracked<'a>, Fault<'a>> {
        let place = item.place;
        let did = self.gauges[place.0].during(|| match &self.program.entries[place.0][place.1] {
            Task::Succeed => Did::Succeed,
            Task::Fail => Did::Fail,
            Task::Panic => Did::Panic,
            Task::Checkpoint => {
                thread::yield_now();
                if checkpoint().is_ok() { Did::Succeed } else { Did::React }
            }
            Task::CancelToken => {
                self.token.cancel();
                Did::Succeed
            }
            Task::Nested(inner) => match check(inner, self.world) {
                Outcome::Values(_) => Did::Succeed,
                Outcome::Faults(_) => Did::Fail,
                Outcome::Panic(_) => Did::Panic,
            },
        });
        self.record.lock().unwrap().push((place, did));
        if did == Did::Panic {
            return throw(place);
        }
        self.world.alive.fetch_add(1, SeqCst);
        let tracked = Tracked(place, &self.world.alive);
        if did == Did::Succeed { Ok(tracked) } else { Err(Fault::Task(tracked)) }
    }

    /// Ends `items` once a token that can stop the block is cancelled, which may be before the
    /// block's own token is cancelled.
    fn until_cancelled(&self, items: Vec<Item>) -> Items {
        let given = self.program.has_cancel.then(|| self.token.clone());
        let enclosing = self.program.is_interruptible().then(|| self.enclosing.clone());
        let goes_on = move |_: &Item| !given.iter().chain(&enclosing).any(|it| it.is_cancelled());
        Box::new(items.into_iter().take_while(goes_on))
    }

    fn items(&self, entry: usize) -> Items {
        let Program { source, stays_open, adaptor, ref entries, .. } = *self.program;
        let places = (0..entries[entry].len()).map(move |item| (entry, item));
        let mut items: Vec<Item> = places.map(Item::new).collect();
        let open = match source {
            Source::Bounded => return Box::new(items.into_iter()),
            Source::Unbounded => return Box::new(Hinted(items.into_iter(), (0, None))),
            Source::GivesUp => return self.until_cancelled(items),
            Source::Fed => return from_a_thread(self.until_cancelled(items)),
            Source::Worklist => from_a_worklist,
            Source::Walk => from_a_walk,
            Source::Detached => from_a_channel,
        };
        // An item that comes after a cut has no task, so running it fails the test.
        let after_the_cut = stays_open.then(|| Item::new((entry, usize::MAX)));
        match adaptor {
            Adaptor::Chain => Box::new(open(items, stays_open).chain(after_the_cut)),
            Adaptor::FlatMap if stays_open => {
                Box::new((0_u64..).flat_map(move |_| open(mem::take(&mut items), true)))
            }
            Adaptor::FlatMap => Box::new(open(items, false).flat_map(iter::once)),
            Adaptor::SecondPhase => in_two_phases(items, open),
            Adaptor::FusedSecondPhase => Box::new(in_two_phases(items, open).fuse()),
            Adaptor::Collects => {
                let places = open(items, false).map(|item| item.place);
                Box::new(iter::once_with(|| Vec::from_iter(places)).flatten().map(Item::new))
            }
            Adaptor::Retries => {
                let mut items = open(items, true);
                Box::new(iter::repeat_with(move || items.next()).flatten())
            }
            Adaptor::Unwraps => {
                let mut items = open(items, true);
                Box::new(iter::repeat_with(move || items.next().unwrap_or_else(|| throw("cut"))))
            }
        }
    }

    fn consume(
        &self,
        mut results: Results<'_, Tracked<'a>, Fault<'a>>,
    ) -> Result<Vec<Tracked<'a>>, Fault<'a>> {
        let Policy::Consume { wanted, goes_on, .. } = self.program.policy else { unreachable!() };
        let mut reading = self.reading.lock().unwrap();
        let reading = reading.insert(Reading::default());
        let mut values = Vec::new();
        for _ in 0..wanted {
            let Some(result) = results.next() else {
                reading.saw_the_end = true;
                break;
            };
            reading.results.push(result.as_ref().map(|value| value.0).map_err(Fault::place));
            match result {
                Err(_) if goes_on => {}
                result => values.push(result?),
            }
        }
        Ok(values)
    }

    fn block(&self) -> Outcome {
        let values =
            |values: Vec<Tracked>| Outcome::Values(values.iter().map(|value| value.0).collect());
        let three = |(a, b, c)| values([vec![a], b, c].into_iter().flatten().collect());
        let winner = |value| values(vec![value]);
        let first = |fault: Fault| Outcome::Faults(vec![fault.place()]);
        let all = |errors: Errors<Fault>| {
            Outcome::Faults(errors.iter().map(|it| it.error.place()).collect())
        };

        macro_rules! with_entries {
            ($block:ident, $one:expr, $three:expr, $error:expr, $($options:tt)*) => {
                if self.program.entries.len() == 1 {
                    $block!($($options)* for at in self.items(0) { self.task(at) }).map_or_else($error, $one)
                } else {
                    $block!($($options)* self.task(Item::new((0, 0))), for at in self.items(1) { self.task(at) }, for at in self.items(2) { self.task(at) })
                        .map_or_else($error, $three)
                }
            };
        }
        macro_rules! with_consumer {
            ($consumer:ident, $($options:tt)*) => {
                concurrent!($($options)* for at in self.items(0) { self.task(at) }, $consumer = |it| self.consume(it))
                    .map_or_else(first, values)
            };
        }
        macro_rules! with_policy {
            ($($options:tt)*) => {
                match self.program.policy {
                    Policy::FirstError => with_entries!(concurrent, values, three, first, $($options)*),
                    Policy::Collect => with_entries!(concurrent, values, three, all, on_error = collect, $($options)*),
                    Policy::Race => with_entries!(race, winner, winner, all, $($options)*),
                    Policy::Consume { in_order, buffer, fails_fast, .. } => match (in_order, fails_fast) {
                        (true, false) => with_consumer!(in_order, buffer = buffer, $($options)*),
                        (true, true) => with_consumer!(in_order, buffer = buffer, on_error = cancel, $($options)*),
                        (false, false) => with_consumer!(as_completed, buffer = buffer, $($options)*),
                        (false, true) => with_consumer!(as_completed, buffer = buffer, on_error = cancel, $($options)*),
                    },
                }
            };
        }
        match (self.program.limit, self.program.has_cancel) {
            (None, false) => with_policy!(),
            (None, true) => with_policy!(cancel = &self.token,),
            (Some(limit), false) => with_policy!(limit = limit,),
            (Some(limit), true) => with_policy!(limit = limit, cancel = &self.token,),
        }
    }
}

/// The rules, applied to a run that has ended.
struct Model<'a> {
    run: &'a Run<'a>,
    program: &'a Program,
    /// What the tasks did, in source order.
    record: Vec<(Place, Did)>,
}

impl<'a> Model<'a> {
    fn of(run: &'a Run<'a>) -> Self {
        let mut record = run.record.lock().unwrap().clone();
        record.sort_by_key(|(place, _)| *place);
        Self { run, program: run.program, record }
    }

    /// Whether the rules allow the record, and `outcome` after it.
    fn allows(&self, outcome: &Outcome) -> bool {
        let fits = match self.program.policy {
            Policy::Consume { .. } => self.consumer_fits(outcome),
            _ => self.ran_what_it_must() && self.outcome_fits(outcome),
        };
        fits && self.ran_in_order_within_limit() && self.keeps_the_promise_of_ok(outcome)
    }

    /// `Ok` means that every item ran, unless a task won or the consumer returned early.
    fn keeps_the_promise_of_ok(&self, outcome: &Outcome) -> bool {
        let reading = self.run.reading.lock().unwrap_or_else(PoisonError::into_inner);
        let returned_early = reading.as_ref().is_some_and(|it| !it.has_reached_the_end());
        let is_ok = matches!(outcome, Outcome::Values(_));
        !is_ok || self.is_won() || returned_early || self.is_complete()
    }

    fn who(&self, kinds: &[Did]) -> Vec<Place> {
        self.record.iter().filter(|(_, did)| kinds.contains(did)).map(|(place, _)| *place).collect()
    }

    fn failed(&self) -> Vec<Place> {
        self.who(&[Did::Fail, Did::React])
    }

    fn has_panicked(&self) -> bool {
        !self.who(&[Did::Panic]).is_empty()
    }

    fn is_cancelled_from_outside(&self) -> bool {
        is_cancelled() || (self.program.has_cancel && self.run.token.is_cancelled())
    }

    fn is_interrupted(&self) -> bool {
        self.program.is_interruptible() && self.is_cancelled_from_outside()
    }

    /// Whether the task at `place` failed, and not in reaction to another failure in its block.
    fn may_be_first(&self, place: Place) -> bool {
        let may_have_reacted = self.is_cancelled_from_outside() && self.failed().contains(&place);
        may_have_reacted || self.who(&[Did::Fail]).contains(&place)
    }

    /// Whether an item has failed in a block with a consumer and `on_error = cancel`.
    fn has_failed_fast(&self) -> bool {
        matches!(self.program.policy, Policy::Consume { fails_fast: true, .. })
            && !self.failed().is_empty()
    }

    fn is_won(&self) -> bool {
        self.program.policy == Policy::Race && !self.who(&[Did::Succeed]).is_empty()
    }

    fn ran_every_task(&self) -> bool {
        self.record.len() == self.program.entries.iter().map(Vec::len).sum()
    }

    /// What `Ok` promises.
    fn is_complete(&self) -> bool {
        self.ran_every_task() && !self.program.stays_open
    }

    /// A loop that cannot show that it was empty counts as having skipped work.
    fn may_report_skip(&self) -> bool {
        // An empty loop may have got its iterator after the cancellation.
        let has_empty_loop = self.program.entries.iter().any(Vec::is_empty);
        let shows_its_end = self.program.source == Source::Bounded && !has_empty_loop;
        self.is_interrupted() && !(self.ran_every_task() && shows_its_end)
    }

    fn ran_in_order_within_limit(&self) -> bool {
        (0..self.program.entries.len()).all(|entry| {
            let places = self.record.iter().map(|(place, _)| *place);
            let ran: Vec<Place> = places.filter(|(of, _)| *of == entry).collect();
            ran.iter().copied().eq((0..ran.len()).map(|item| (entry, item)))
                && self.run.gauges[entry].peak() <= self.program.limit.unwrap_or(usize::MAX)
        })
    }

    fn ran_what_it_must(&self) -> bool {
        let Program { policy, limit, source, ref entries, .. } = *self.program;
        let plain_entry_ran = match self.record.first() {
            _ if entries.len() == 1 => true,
            Some((place, _)) => *place == (0, 0),
            None => self.is_interrupted(),
        };
        let stopped_by_error = policy == Policy::FirstError
            && !self.failed().is_empty()
            && (limit.is_some() || ![Source::Bounded, Source::GivesUp].contains(&source));
        let may_skip =
            self.is_interrupted() || self.is_won() || stopped_by_error || self.has_panicked();
        plain_entry_ran && (self.ran_every_task() || may_skip)
    }

    fn outcome_fits(&self, outcome: &Outcome) -> bool {
        let policy = self.program.policy;
        let (succeeded, failed) = (self.who(&[Did::Succeed]), self.failed());
        match outcome {
            Outcome::Panic(place) => self.who(&[Did::Panic]).contains(place),
            _ if self.has_panicked() => false,
            Outcome::Values(values) if policy == Policy::Race => succeeded.contains(&values[0]),
            Outcome::Values(values) => {
                self.is_complete() && failed.is_empty() && *values == succeeded
            }
            Outcome::Faults(faults) if policy == Policy::FirstError => match faults[0] {
                Some(place) => self.may_be_first(place),
                None => failed.is_empty() && self.may_report_skip(),
            },
            Outcome::Faults(faults) => {
                let skips_fit = match faults.iter().filter(|fault| fault.is_none()).count() {
                    0 => self.is_complete(),
                    1 => self.may_report_skip(),
                    _ => false,
                };
                skips_fit
                    && !self.is_won()
                    && faults.iter().flatten().eq(&failed)
                    && (policy == Policy::Race || !faults.is_empty())
            }
        }
    }

    fn consumer_fits(&self, outcome: &Outcome) -> bool {
        let Policy::Consume { goes_on, .. } = self.program.policy else { unreachable!() };
        // A consumer that unwinds poisons the lock.
        let reading = self.run.reading.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(reading) = &*reading else {
            let is_skipped = *outcome == Outcome::Faults(vec![None]);
            return self.is_interrupted() && self.record.is_empty() && is_skipped;
        };
        let returned = match reading.results.last() {
            Some(Err(fault)) if !goes_on || fault.is_none() => Outcome::Faults(vec![*fault]),
            _ => Outcome::Values(reading.results.iter().flatten().copied().collect()),
        };
        let outcome_fits = match outcome {
            Outcome::Panic(place) => self.who(&[Did::Panic]).contains(place),
            _ if self.has_panicked() => false,
            Outcome::Faults(faults) if self.has_failed_fast() && faults[0].is_some() => {
                self.may_be_first(faults[0].unwrap())
            }
            // The consumer can beat an item's error only if it has not been told of that error.
            _ if self.has_failed_fast() && reading.has_reached_the_end() => false,
            _ => *outcome == returned,
        };
        outcome_fits && self.reading_fits(reading)
    }

    fn reading_fits(&self, Reading { results, saw_the_end }: &Reading) -> bool {
        let Policy::Consume { in_order, buffer, .. } = self.program.policy else { unreachable!() };
        let place = |read: &Read| read.map_or_else(|place| place, Some);
        let skipped = results.last() == Some(&Err(None));
        let mut of_items = results[..results.len() - usize::from(skipped)].to_vec();
        if !in_order {
            of_items.sort_by_key(place);
        }
        let ran: Vec<Read> = self
            .record
            .iter()
            .filter(|(_, did)| *did != Did::Panic)
            .map(|&(place, did)| if did == Did::Succeed { Ok(place) } else { Err(Some(place)) })
            .collect();

        let each_ran_once = of_items.iter().all(|it| ran.contains(it))
            && of_items.windows(2).all(|pair| place(&pair[0]) < place(&pair[1]));
        let has_no_gap = of_items.iter().zip(0..).all(|(it, n)| place(it) == Some((0, n)));
        let most_ahead = self.program.limit.unwrap_or(100) + buffer;
        let was_told = skipped && self.has_failed_fast();
        let skip_fits = was_told || (self.may_report_skip() && of_items == ran);
        let read_all = of_items == ran && (self.is_complete() || skipped);
        let end_fits = was_told || (!self.has_panicked() && read_all);
        each_ran_once
            && (!self.has_failed_fast() || of_items.iter().all(Result::is_ok))
            && (!in_order || has_no_gap)
            && self.record.len() <= results.len() + most_ahead
            && (!skipped || skip_fits)
            && (!saw_the_end || end_fits)
    }
}

fn check(program: &Program, world: &World) -> Outcome {
    let run = Run {
        program,
        world,
        token: CancelToken::new(),
        enclosing: CancelToken::current(),
        record: Mutex::default(),
        gauges: Default::default(),
        reading: Mutex::default(),
    };
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| run.block()))
        .unwrap_or_else(|payload| Outcome::Panic(*payload.downcast().unwrap()));
    if !Model::of(&run).allows(&outcome) {
        // A panic here would pass for one of the program's own.
        world
            .violations
            .lock()
            .unwrap()
            .push(format!("{program:?} did {:?} and gave {outcome:?}", run.record));
    }
    outcome
}

#[test]
fn random_programs_have_allowed_outcomes_and_drop_everything_once() {
    let _watchdog = watchdog();
    for seed in 0..1000 {
        let world = World::default();
        check(&program(&mut Rng::with_seed(seed), 2), &world);
        assert_eq!(world.violations.into_inner().unwrap(), [""; 0], "seed {seed}");
        assert_eq!(world.alive.into_inner(), 0, "seed {seed}");
    }
}
