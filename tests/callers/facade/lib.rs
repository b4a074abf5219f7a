pub use concurrent_block::{Cancelled, Pool, concurrent as together, race, sleep, worklist};

#[macro_export]
macro_rules! try_each {
    ($items:expr, $task:expr) => {
        $crate::together!(
            limit = 2,
            for item in $items {
                $task(item)
            }
        )
    };
}
