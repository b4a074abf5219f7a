use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(limt = 4, for n in 0..9 { work(n) });
    let threads = 4;
    let _ = concurrent!(threads = threads, work(1));
    let _ = concurrent!(errors = Box<dyn std::error::Error + Send + Sync>, work(1), "2".parse::<u8>());
}
