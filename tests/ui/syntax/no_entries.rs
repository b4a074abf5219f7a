use concurrent_block::concurrent;

fn main() {
    let _ = concurrent!();
    let _ = concurrent!(limit = 4);
}
