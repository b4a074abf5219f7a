use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(#[cfg(unix)] limit = 4, for n in 0..9 { work(n) });
}
