use std::panic::resume_unwind;
use std::sync::Arc;

use super::shim::atomic::{AtomicUsize, Ordering::Relaxed};
use super::*;
use crate::cancel::Cause;
use crate::{CancelToken, concurrent, on_cancel, unwind};

/// A hook that adds 2 in two steps, so that an odd count means it is running.
fn two_steps() -> (Arc<AtomicUsize>, impl FnOnce()) {
    let steps = Arc::new(AtomicUsize::new(0));
    let shared = Arc::clone(&steps);
    let hook = move || {
        shared.fetch_add(1, Relaxed);
        shared.fetch_add(1, Relaxed);
    };
    (steps, hook)
}

#[test]
fn a_hook_registered_during_two_cancels_runs_once() {
    model(|| {
        let (token, (steps, hook)) = (CancelToken::new(), two_steps());
        let _guard = both(|| token.cancel(), || both(|| token.cancel(), || token.on_cancel(hook)));
        assert_eq!(steps.load(Relaxed), 2);
    });
}

#[test]
fn once_its_guard_is_dropped_a_hook_is_not_running_and_never_will() {
    model(|| {
        let (token, (steps, hook)) = (CancelToken::new(), two_steps());
        let guard = token.on_cancel(hook);
        let (was_cancelled, at_drop) = both(
            || token.cancel(),
            || {
                let was_cancelled = token.is_cancelled();
                drop(guard);
                (was_cancelled, steps.load(Relaxed))
            },
        );
        assert!(at_drop == 2 || (at_drop == 0 && !was_cancelled));
        assert_eq!(steps.load(Relaxed), at_drop);
    });
}

#[test]
fn a_block_that_starts_during_a_cancel_sees_it() {
    model(|| {
        let token = CancelToken::new();
        let result = both(
            || token.cancel(),
            || concurrent!(cancel = &token, concurrent!(until_cancelled())),
        );
        assert_eq!(result, Err(Error::Reaction));
    });
}

#[test]
fn what_came_before_a_cancel_is_visible_after_it() {
    model(|| {
        let (token, data) = (CancelToken::new(), AtomicUsize::new(0));
        let cancel = || {
            data.store(1, Relaxed);
            token.cancel();
        };
        // If the two closures are swapped, loom never tries running the cancel first.
        both(|| assert!(token.checkpoint().is_ok() || data.load(Relaxed) == 1), cancel);
    });
}

#[test]
fn a_hooks_panic_reaches_its_block_before_that_ends() {
    model(|| {
        let (token, registered) = (CancelToken::new(), Count::default());
        let cancel = || {
            registered.wait_for(1).unwrap();
            token.cancel();
        };
        let task = || {
            let _guard = on_cancel(|| resume_unwind(Box::new(())));
            registered.add();
            until_cancelled()
        };
        assert!(both(cancel, || unwind::catch(|| concurrent!(cancel = &token, task())).is_err()));
    });
}

#[test]
fn when_either_of_two_cancels_returns_the_whole_tree_is_cancelled() {
    model(|| {
        let root = CancelToken::new();
        let (middle, _links) = child_of(&root);
        let (leaf, _links) = child_of(&middle);
        let cancel = || {
            root.cancel();
            assert!(leaf.is_cancelled());
        };
        both(cancel, cancel);
    });
}

#[test]
fn when_the_cancel_of_an_inner_token_returns_the_tokens_inside_it_are_cancelled() {
    model(|| {
        let (root, _links) = BlockToken::new(None, None);
        let (middle, _links) = child_of(&root.as_current(CancelToken::current));
        let (leaf, _links) = child_of(&middle);
        let (steps, hook) = two_steps();
        let _guard = leaf.on_cancel(hook);
        both(
            || root.cancel(Cancelled::TimedOut, Cause::OUTSIDE),
            || {
                middle.cancel();
                assert!(leaf.is_cancelled());
            },
        );
        assert_eq!((leaf.checkpoint(), steps.load(Relaxed)), (middle.checkpoint(), 2));
    });
}

#[test]
fn whichever_of_two_successes_wins_its_hook_never_runs() {
    model(|| {
        let open = || {
            let (steps, hook) = two_steps();
            Ok::<_, Error>((steps, on_cancel(hook)))
        };
        let (steps, guard) = crate::race!(open(), open()).unwrap();
        drop(guard);
        assert_eq!(steps.load(Relaxed), 0);
    });
}
