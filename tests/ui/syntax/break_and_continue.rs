use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for n in 0..9 {
        if n == 7 {
            break;
        }
        work(n)
    });
    'retry: loop {
        let _ = concurrent!({
            for _ in 0..9 {
                continue 'retry;
            }
            work(1)
        });
        break 'retry;
    }
}
