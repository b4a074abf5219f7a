use std::sync::Arc;

use super::shim::atomic::{AtomicUsize, Ordering::Relaxed};
use super::*;
use crate::threads::JoinHandles;

#[test]
fn every_thread_has_ended_after_the_last_join_whoever_joined_it() {
    model(|| {
        let handles =
            Arc::new(JoinHandles::new(|thread: thread::JoinHandle<()>| thread.join().unwrap()));
        let ended = Arc::new(AtomicUsize::new(0));
        for _ in 0..2 {
            let (shared, ended) = (Arc::clone(&handles), Arc::clone(&ended));
            // The code after `before_exit` stands for the destructors of thread-locals.
            let life = move |key| {
                shared.before_exit(key);
                _ = ended.fetch_add(1, Relaxed)
            };
            handles.spawn(|key| thread::Builder::new().spawn(move || life(key))).unwrap();
        }
        handles.join_all();
        assert_eq!(ended.load(Relaxed), 2);
    });
}
