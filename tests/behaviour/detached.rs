use std::rc::Rc;
use std::sync::mpsc;
use std::{iter, thread};

use concurrent_block::{CancelToken, Cancelled, detached};

use crate::concurrent;
use crate::support::*;

#[test]
fn the_iterator_lives_on_another_thread_and_need_not_be_send() {
    let _watchdog = watchdog();
    let numbers = detached(|| {
        let home = Rc::new(thread::current().id());
        (0..100).map(move |n| (n, *home, thread::current().id()))
    });
    let values = concurrent!(
        limit = 4,
        for (n, made_on, read_on) in numbers {
            assert!(made_on == read_on && read_on != thread::current().id());
            ok(n)
        }
    );
    assert_eq!(values, Ok((0..100).collect()));
}

#[test]
fn one_item_is_read_for_each_call_and_an_idle_iterator_is_dropped_at_once() {
    let _watchdog = watchdog();
    for calls in 0..4 {
        let (sender, reads) = mpsc::channel();
        let mut numbers = detached(move || (0..).inspect(move |n| sender.send(*n).unwrap()));
        assert!(numbers.by_ref().take(calls).eq(0..calls));
        drop(numbers);
        assert!(reads.into_iter().eq(0..calls));
    }
}

#[test]
fn an_iterator_is_not_called_again_after_none() {
    let _watchdog = watchdog();
    let mut answers = [Some(1), None, Some(2)].into_iter();
    let mut input = detached(|| iter::from_fn(move || answers.next()?));
    assert_eq!([(); 4].map(|()| input.next()), [Some(1), None, None, None]);
}

#[test]
fn a_stopped_loop_frees_a_blocked_producer() {
    let _watchdog = watchdog();
    let (sender, messages) = mpsc::sync_channel(0);
    let result = concurrent!(
        limit = 1,
        move || ok((0..).try_for_each(|n| sender.send(n))),
        for n in detached(|| messages) {
            fail(n)
        },
    );
    assert_eq!(result, Err(Error::Failed(0)));
}

#[test]
fn a_read_in_flight_outlives_its_block_and_its_item_is_dropped() {
    static READING: Events = Events::new();
    static DROPPED: Events = Events::new();
    let _watchdog = watchdog();
    let (sender, messages) = mpsc::channel::<OnDrop<fn()>>();
    let reads = iter::from_fn(move || {
        READING.add();
        messages.recv().ok()
    });
    let input = detached(|| on_drop(reads, || DROPPED.add()));
    let result = concurrent!(for _ in input {}, {
        READING.wait_for(1);
        fail(1)
    });
    assert_eq!((result, DROPPED.count()), (Err(Error::Failed(1)), 0));
    sender.send(OnDrop(|| DROPPED.add())).unwrap();
    DROPPED.wait_for(2);
    assert_eq!(READING.count(), 1);
}

#[test]
fn a_panic_resumes_unchanged_in_next_and_ends_the_input() {
    let _watchdog = watchdog();
    let mut unmade = detached(|| throw::<Vec<u8>>("make"));
    assert_eq!((payload_of::<&str, _>(|| unmade.next()), unmade.next()), ("make", None));

    let input = || detached(|| (0..).map(|n| if n == 1 { throw("next") } else { n }));
    let mut numbers = input();
    assert_eq!(numbers.next(), Some(0));
    assert_eq!((payload_of::<&str, _>(|| numbers.next()), numbers.next()), ("next", None));
    assert_eq!(
        payload_of::<&str, _>(|| concurrent!(for n in input() {
            ok(n)
        })),
        "next"
    );
}

#[test]
fn batches_that_were_lent_to_a_stopped_loop_go_on_in_the_next_loop() {
    let _watchdog = watchdog();
    let (sender, batches) = mpsc::channel();
    sender.send(vec![0, 1]).unwrap();
    let (token, mut items) = (CancelToken::new(), detached(|| batches).flatten().fuse());
    let mut calls = 0;
    let cancels_in_the_third_call = iter::from_fn(|| {
        calls += 1;
        if calls == 3 {
            token.cancel();
        }
        items.next()
    });
    let first = concurrent!(cancel = &token, for _ in cancels_in_the_third_call {});
    assert_eq!(first, Err(Cancelled::Requested));

    sender.send(vec![2, 3]).unwrap();
    drop(sender);
    let second = concurrent!(for n in items {
        ok(n)
    });
    assert_eq!(second, Ok(vec![2, 3]));
}

#[test]
fn the_end_of_the_input_does_not_wait_for_the_iterators_destructor() {
    static ENDED: Events = Events::new();
    let _watchdog = watchdog();
    let mut input = detached(|| on_drop(0..0, || ENDED.wait_for(1)));
    assert_eq!(input.next(), None);
    ENDED.add();
}
