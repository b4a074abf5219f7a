/// The name of a thread that a block of this file starts.
pub fn name() -> String {
    let name = || std::thread::current().name().map(str::to_owned).ok_or(());
    concurrent_block::concurrent!(stack_size = 1 << 20, name()).unwrap()
}
