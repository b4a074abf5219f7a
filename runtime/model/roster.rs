use std::sync::Arc;

use super::shim::atomic::{AtomicUsize, Ordering::Relaxed};
use super::*;
use crate::threads::{Need, Roster};

#[test]
fn every_thread_has_ended_after_the_last_join_whoever_joined_it() {
    model(|| {
        let roster = Arc::new(Roster::new(|thread: thread::JoinHandle<()>| thread.join().unwrap()));
        let ended = Arc::new(AtomicUsize::new(0));
        for _ in 0..2 {
            let (shared, ended) = (Arc::clone(&roster), Arc::clone(&ended));
            // What follows `leave` stands for the destructors of thread-locals.
            let life = move |key| {
                shared.leave(key);
                _ = ended.fetch_add(1, Relaxed)
            };
            roster
                .enrol(Need::Required, |key| thread::Builder::new().spawn(move || life(key)))
                .unwrap();
        }
        roster.join_all();
        assert_eq!(ended.load(Relaxed), 2);
    });
}
