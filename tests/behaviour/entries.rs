use std::sync::{Barrier, Mutex, mpsc};
use std::thread;

use crate::support::*;
use crate::{concurrent, race};

#[test]
fn one_entry_gives_its_value_and_several_give_a_tuple() {
    let _watchdog = watchdog();
    assert_eq!(concurrent!(ok(1)), Ok(1));
    assert_eq!(concurrent![ok(1), || ok("two"), move || ok(3.0),], Ok((1, "two", 3.0)));
    assert_eq!(concurrent! { for n in 0..2 { ok(n) }, limit = 1, ok(()) }, Ok((vec![0, 1], ())));
}

#[test]
fn two_hundred_entries_run_at_once() {
    macro_rules! times {
        ([] $($entry:expr),*) => { concurrent!($($entry),*) };
        ([2 $($more:tt)*] $($entry:expr),*) => { times!([$($more)*] $($entry, $entry),*) };
        ([5 $($more:tt)*] $($entry:expr),*) => { times!([$($more)*] $($entry, $entry, $entry, $entry, $entry),*) };
    }
    let _watchdog = watchdog();
    let all = Barrier::new(200);
    let values = times!([2 2 2 5 5] ok(all.wait()).map(|_| 7)).unwrap();
    assert_eq!((values.0, values.199), (7, 7));
}

#[test]
fn a_later_success_or_error_never_replaces_the_first_error() {
    let _watchdog = watchdog();
    let later = |result| {
        cancellation();
        result
    };
    assert_eq!(concurrent!(fail(1), later(fail(2)), later(ok(()))), Err(Error::Failed(1)));
}

#[test]
fn first_is_by_time_and_not_by_position() {
    let _watchdog = watchdog();
    for first in 0..4 {
        let task = |id| {
            if id != first {
                cancellation();
            }
            fail(id)
        };
        assert_eq!(
            concurrent!(
                task(0),
                task(1),
                for id in 2..4 {
                    task(id)
                }
            ),
            Err(Error::Failed(first))
        );
    }
}

#[test]
fn every_entry_runs_even_if_a_sibling_has_failed() {
    let _watchdog = watchdog();
    let ran = Events::new();
    let result = concurrent!(
        fail(1),
        {
            ran.add();
            ok(())
        },
        {
            ran.add();
            ok(())
        }
    );
    assert_eq!((result, ran.count()), (Err(Error::Failed(1)), 2));
}

#[test]
fn a_waiting_thread_never_runs_another_blocks_tasks() {
    let _watchdog = watchdog();
    let (started, done) = (Barrier::new(3), Events::new());
    thread::scope(|scope| {
        let waiting = scope.spawn(|| {
            concurrent!(ok(started.wait()), {
                started.wait();
                done.wait_for(1);
                Ok(())
            })
            .is_ok()
        });
        started.wait();
        let threads = concurrent!(for _ in 0..500 {
            ok(thread::current().id())
        })
        .unwrap();
        done.add();
        assert!(!threads.contains(&waiting.thread().id()));
        assert!(waiting.join().unwrap());
    });
}

#[test]
fn move_gives_a_task_what_it_names() {
    let _watchdog = watchdog();
    let (sender, numbers) = mpsc::channel();
    let result = concurrent!(move || sender.send(5), move || Ok(numbers.iter().sum::<i32>()));
    assert_eq!(result, Ok(((), 5)));
}

#[test]
fn question_mark_and_return_end_only_their_task() {
    let _watchdog = watchdog();
    let values = concurrent!(for n in 0..4 {
        if n % 2 == 0 {
            return ok(0);
        }
        Ok(ok(n)? * 10)
    });
    assert_eq!(values, Ok(vec![0, 10, 0, 30]));
    assert_eq!(concurrent!(ok(fail(1)?)), Err(Error::Failed(1)));
}

#[test]
fn options_are_evaluated_once_in_order_on_the_caller_and_their_temporaries_last() {
    let _watchdog = watchdog();
    let (log, caller) = (Mutex::new(Vec::new()), thread::current().id());
    let note = |event| log.lock().unwrap().push(event);
    let option = |event| {
        assert_eq!(thread::current().id(), caller);
        note(event);
        OnDrop(|| note("dropped"))
    };
    let result = concurrent!(
        // Each guard has to be a temporary of its option's expression.
        timeout = (option("timeout"), HOUR).1,
        for _ in 0..2 {
            note("task");
            ok(())
        },
        limit = (option("limit"), 1).1,
        cancel = &concurrent_block::CancelToken::new(),
    );
    assert!(result.is_ok());
    assert_eq!(*log.lock().unwrap(), ["timeout", "limit", "task", "task", "dropped", "dropped"]);
}

#[test]
fn a_block_works_through_the_users_own_macro() {
    macro_rules! each {
        ($error:ty, $option:expr, $item:pat in $items:expr => $body:block, $($more:expr),*) => {
            concurrent!(error = $error, $option, for $item in $items $body, $($more),*)
        };
    }
    macro_rules! doubled {
        ($name:ident = $policy:expr, $value:expr) => {
            concurrent!($name = $policy, ok($value * 2))
        };
    }
    let _watchdog = watchdog();
    let result = each!(Error, limit = 2, (a, b) in [(1, 2)] => { ok(a + b) }, for n in 0..2 { ok(n) }, || ok(4));
    assert_eq!(result, Ok((vec![3], vec![0, 1], 4)));
    assert_eq!(doubled!(on_error = collect, 1 + 2).unwrap(), 6);
}

#[test]
#[cfg_attr(windows, ignore = "on Windows, a thread-local's destructor cannot join a thread")]
fn a_block_works_in_a_thread_locals_destructor() {
    struct Last(mpsc::Sender<Result<((), ()), Error>>);
    impl Drop for Last {
        fn drop(&mut self) {
            let result = concurrent!(Err(cancellation().into()), fail(1));
            assert_eq!(
                race!(for n in 0..1 {
                    ok(n)
                })
                .unwrap(),
                0
            );
            self.0.send(result).unwrap();
        }
    }
    thread_local!(static LAST: Mutex<Option<Last>> = const { Mutex::new(None) });
    let _watchdog = watchdog();
    // The destructors' order follows the order of first use, so try both.
    for block_first in [false, true] {
        let (sender, result) = mpsc::channel();
        let thread = thread::spawn(move || {
            if block_first {
                concurrent!(ok(1), ok(2)).unwrap();
            }
            LAST.with(|last| *last.lock().unwrap() = Some(Last(sender)));
            concurrent!(ok(1), ok(2)).unwrap();
        });
        assert_eq!(result.recv().unwrap(), Err(Error::Failed(1)));
        thread.join().unwrap();
    }
}

#[test]
fn a_macros_fragments_keep_their_precedence_everywhere() {
    macro_rules! check {
        ($sum:expr, $range:expr, $either:pat, $pointer:ty) => {
            let all = std::sync::Barrier::new(6);
            let values = concurrent!(
                limit = $sum * 2,
                $sum.checked_mul(2).ok_or(Error::Failed(0)),
                || $sum.checked_mul(2).ok_or(Error::Failed(0)),
                ok(format!("{}", $sum * 2)),
                ok(size_of::<&$pointer>() / size_of::<usize>()),
                for _ in $range.chain($range) {
                    all.wait();
                    ok($sum * 2)
                },
                for $either in [Ok(0), Err(0)] {
                    ok(())
                },
            );
            assert_eq!(values, Ok((6, 6, "6".to_owned(), 2, vec![6; 6], vec![(); 2])));
        };
    }
    let _watchdog = watchdog();
    check!(1_usize + 2, 0..3, Ok(_) | Err(_), dyn Send + Sync);
}

#[test]
fn the_users_names_do_not_meet_the_expansions() {
    let _watchdog = watchdog();
    let (__slot, __options, __context, __values, __entry0, __rt) = (1, 2, 3, 4, 5, 6);
    let sum = concurrent!(
        ok(__slot),
        for _ in 0..__rt / 6 {
            ok(__options + __context + __values + __entry0)
        }
    );
    assert_eq!(sum, Ok((1, vec![14])));
}
