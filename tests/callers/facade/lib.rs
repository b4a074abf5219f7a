pub use concurrent_block::{Pool, concurrent as together, race, sleep};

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
