use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for n in 0..9 {
        if n == 3 {
            continue;
        }
        work(n)
    });
    let _ = concurrent!(for n in 0..9_u8 {
        let Some(half) = n.checked_sub(1) else { continue };
        Ok(half)
    });
}
