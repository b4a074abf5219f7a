use concurrent_block::concurrent;
use std::future::ready;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = async {
        let _ = concurrent!(work(ready(1).await), for n in 0..9 { work(ready(n).await) });
    };
}
